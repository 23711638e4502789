#include "makers.hpp"

#include <algorithm>
#include <numeric>
#include <stdexcept>

#include "attributes.hpp"
#include "board.hpp"
#include "session.hpp"

namespace programs {
namespace {

// Beyond those of shifts.
constexpr int kCreationTag = 1000;

Communicator copy_of(const Communicator& parent) {
  Communicator copy = parent;
  copy.attribute = inherited_from(parent);
  return copy;
}

Communicator duplicate(const Step& step, const Communicator& parent) {
  Communicator copy = copy_of(parent);
  const Occasion occasion(Occasion::Kind::Copy, parent);
  if (step.verb == "dup") {
    MPI_Comm_dup(parent.handle, &copy.handle);
    return copy;
  }
  MPI_Info info = MPI_INFO_NULL;
  MPI_Info_create(&info);
  MPI_Info_set(info, "mpi_assert_exact_length", "true");  // which holds for all that the program receives
  MPI_Comm_dup_with_info(parent.handle, info, &copy.handle);
  MPI_Info_free(&info);
  return copy;
}

// The ways that choose the members, or their order, anew.
class Maker {
 public:
  Maker(const Step& step, const Communicator& parent)
      : step_(step),
        parent_(parent),
        world_rank_(parent.world_ranks[parent.rank]),
        colour_(step.number_for("colours", world_rank_)),
        key_(step.number_for("keys", world_rank_)),
        nodes_(std::max(1, parent.size - step.number("spare"))),
        reorder_(step.number("reorder")) {}

  Communicator make() {
    const std::string& verb = step_.verb;
    if (verb == "split") {
      made_ = split(colour_);
    } else if (verb == "split_shared") {
      MPI_Comm_split_type(parent_.handle, MPI_COMM_TYPE_SHARED, key_, MPI_INFO_NULL, &made_);
    } else if (verb == "create" || verb == "create_group" || verb == "from_group") {
      from_group();
    } else if (verb == "cart") {
      cart();
    } else if (verb == "cart_sub") {
      cart_sub();
    } else if (verb == "graph") {
      graph();
    } else if (verb == "dist_graph" || verb == "dist_graph_adjacent") {
      dist_graph();
    } else if (verb == "merge") {
      merge();
    } else {
      throw std::runtime_error("no step is called " + verb);
    }
    return introduce(made_, world_rank_, parent_.in_session);
  }

 private:
  MPI_Comm split(int colour) const {
    MPI_Comm part = MPI_COMM_NULL;
    MPI_Comm_split(parent_.handle, colour < 0 ? MPI_UNDEFINED : colour, key_, &part);
    return part;
  }

  // The world's ranks of those that a split would give this colour, in its order.
  std::vector<int> coloured(int colour) const {
    std::vector<std::pair<int, int>> keyed;
    for (int rank = 0; rank < parent_.size && colour >= 0; ++rank) {
      const int in_world = parent_.world_ranks[rank];
      if (step_.number_for("colours", in_world) == colour)
        keyed.emplace_back(step_.number_for("keys", in_world), rank);
    }
    std::sort(keyed.begin(), keyed.end());
    std::vector<int> ranks;
    for (const auto& [key, rank] : keyed) ranks.push_back(parent_.world_ranks[rank]);
    return ranks;
  }

  void from_group() {
    if (colour_ < 0) {
      if (step_.verb == "create") MPI_Comm_create(parent_.handle, MPI_GROUP_EMPTY, &made_);
      return;
    }
    MPI_Group all = parent_.in_session ? session_group() : MPI_GROUP_NULL;
    if (!parent_.in_session) MPI_Comm_group(MPI_COMM_WORLD, &all);
    const std::vector<int> ranks = coloured(colour_);
    MPI_Group group = MPI_GROUP_NULL;
    MPI_Group_incl(all, static_cast<int>(ranks.size()), ranks.data(), &group);
    if (step_.verb == "create") {
      MPI_Comm_create(parent_.handle, group, &made_);
    } else if (step_.verb == "create_group") {
      // MPICH 4.0 crashes unless the parent has been asked for its group, as most programs would have done.
      MPI_Group unused = MPI_GROUP_NULL;
      MPI_Comm_group(parent_.handle, &unused);
      MPI_Group_free(&unused);
      MPI_Comm_create_group(parent_.handle, group, kCreationTag, &made_);
    } else {
      made_ = communicator_from(group, "line " + std::to_string(step_.line) + "." + std::to_string(colour_));
    }
    MPI_Group_free(&group);
    MPI_Group_free(&all);
  }

  void cart() {
    const int dims = step_.number("dims", 1);
    std::vector<int> sizes(dims);
    const std::vector<int> periodic(dims, nodes_ % 2);
    MPI_Dims_create(nodes_, dims, sizes.data());
    MPI_Cart_create(parent_.handle, dims, sizes.data(), periodic.data(), reorder_, &made_);
  }

  void cart_sub() {
    int dims = 0;
    MPI_Cartdim_get(parent_.handle, &dims);
    std::vector<int> kept;
    for (int dim = 0; dim < dims; ++dim) kept.push_back((step_.number("keep", 1) >> dim) & 1);
    MPI_Cart_sub(parent_.handle, kept.data(), &made_);
  }

  // Each graph is a ring.
  void graph() {
    std::vector<int> ends;
    std::vector<int> edges;
    for (int node = 0; node < nodes_; ++node) {
      edges.insert(edges.end(), {(node + nodes_ - 1) % nodes_, (node + 1) % nodes_});
      ends.push_back(static_cast<int>(edges.size()));
    }
    MPI_Graph_create(parent_.handle, nodes_, ends.data(), edges.data(), reorder_, &made_);
  }

  void dist_graph() {
    const int one = 1;
    const int before = (parent_.rank + parent_.size - 1) % parent_.size;
    const int after = (parent_.rank + 1) % parent_.size;
    if (step_.verb == "dist_graph") {
      MPI_Dist_graph_create(parent_.handle, 1, &parent_.rank, &one, &after, &one, MPI_INFO_NULL, reorder_,
                            &made_);
    } else {
      MPI_Dist_graph_create_adjacent(parent_.handle, 1, &before, &one, 1, &after, &one, MPI_INFO_NULL,
                                     reorder_, &made_);
    }
  }

  // Colours 0 and 1 are the sides. Their leaders meet on a communicator that no wildcard listens to.
  void merge() {
    MPI_Comm bridge = MPI_COMM_NULL;
    MPI_Comm_split(parent_.handle, 0, 0, &bridge);
    MPI_Comm side = split(colour_);
    const std::vector<int> others = coloured(colour_ < 0 ? -1 : 1 - colour_);
    if (others.empty()) {
      made_ = side;
    } else {
      const std::vector<int>& all = parent_.world_ranks;
      const int leader = static_cast<int>(std::find(all.begin(), all.end(), others[0]) - all.begin());
      MPI_Comm between = MPI_COMM_NULL;
      MPI_Intercomm_create(side, 0, bridge, leader, kCreationTag, &between);
      if (step_.has("across")) sum_across(between, others);
      MPI_Intercomm_merge(between, colour_ ^ reorder_, &made_);
      MPI_Comm_free(&between);
      MPI_Comm_free(&side);
    }
    MPI_Comm_free(&bridge);
  }

  void sum_across(MPI_Comm between, const std::vector<int>& others) const {
    const int own = world_rank_ + 1;
    const int wanted = std::accumulate(others.begin(), others.end(), static_cast<int>(others.size()));
    int sum = 0;
    MPI_Allreduce(&own, &sum, 1, MPI_INT, MPI_SUM, between);
    if (sum != wanted)
      log_fault("result",
                "the other side's sum is " + std::to_string(sum) + ", not " + std::to_string(wanted));
  }

  const Step& step_;
  const Communicator& parent_;
  const int world_rank_;
  const int colour_;
  const int key_;
  const int nodes_;
  const int reorder_;
  MPI_Comm made_ = MPI_COMM_NULL;
};

}  // namespace

Communicator make_communicator(const Step& step, const Communicator& parent) {
  return step.verb.starts_with("dup") ? duplicate(step, parent) : Maker(step, parent).make();
}

void start_duplication(const Communicator& parent, Communicator& copy, MPI_Request& request) {
  copy = copy_of(parent);
  const Occasion occasion(Occasion::Kind::LocalCopy, parent);
  MPI_Comm_idup(parent.handle, &copy.handle, &request);
}

}  // namespace programs
