// Values are small whole numbers, so that no order of combines rounds and no stock kernel saturates.
#include <algorithm>
#include <array>
#include <cstdlib>
#include <cstring>
#include <numeric>
#include <string_view>

#include "tests/runtime/pmpi/differential/script.hpp"
#include "tests/runtime/pmpi/persistent.h"

namespace treefold::test {
namespace {

struct Kind {
  const char* name;
  MPI_Datatype type;
  std::vector<MPI_Op> ops;
  std::size_t extent;
  void (*write)(char* element, int value, int rank);
};
std::vector<Kind> kinds;
MPI_Datatype with_gap = MPI_DATATYPE_NULL;
MPI_Datatype two_words = MPI_DATATYPE_NULL;
std::array<MPI_Op, 3> user_ops;

template <class T>
void write_number(char* element, int value, int /*rank*/) {
  const auto number = static_cast<T>(value);
  std::memcpy(element, &number, sizeof number);
}

template <class T, std::size_t kSecondAt>
void write_pair(char* element, int value, int rank) {
  write_number<T>(element, value, rank);
  write_number<int>(element + kSecondAt, rank + 1, rank);
}

// Composes maps x -> a x + b, which does not commute. The two words are kStep - 1 apart.
template <int kStep>
void compose(void* in, void* inout, int* count, MPI_Datatype* /*type*/) {
  const auto* first = static_cast<const unsigned*>(in);
  auto* second = static_cast<unsigned*>(inout);
  for (int i = 0; i < *count; ++i, first += kStep, second += kStep) {
    second[kStep - 1] += second[0] * first[kStep - 1];
    second[0] *= first[0];
  }
}

void add_ints(void* in, void* inout, int* count, MPI_Datatype* /*type*/) {
  for (int i = 0; i < *count; ++i) static_cast<int*>(inout)[i] += static_cast<int*>(in)[i];
}

// A buffer at a random alignment, between margins.
class Guarded {
 public:
  Guarded(const Kind& kind, int count, int rank, Dice dice)
      : offset_(kMargin + 16 * dice.below(4)), bytes_(offset_ + count * kind.extent + kMargin, '\x5a') {
    for (int i = 0; i < count; ++i)
      kind.write(&bytes_[offset_ + i * kind.extent], (dice.below(3) + rank) % 3, rank);
  }
  char* data() { return &bytes_[offset_]; }
  [[nodiscard]] std::string digest() const { return std::to_string(std::hash<std::string>{}(bytes_)); }

 private:
  static constexpr std::size_t kMargin = 128;
  std::size_t offset_;
  std::string bytes_;
};

int random_count(Dice& dice) {
  constexpr std::array kMost{3, 3, 20, 20, 600, 600, 20000, 200000};
  return dice.below(kMost.at(dice.below(kMost.size())));
}

std::string class_of(int code) {
  int kind = 0;
  MPI_Error_class(code, &kind);
  return std::to_string(kind);
}

enum Collective : std::uint8_t {
  kReduce,
  kAllreduce,
  kScatterBlock,
  kScatter,
  kScan,
  kExscan,
  kBcast,
  kBarrier,
  kCollectives
};
enum Form : std::uint8_t { kBlocking, kAlsoBlocking, kNonBlocking, kPersistent, kForms };

// Makes a call so many times, in one of its forms.
template <class Blocking, class Start, class Init, class... Arguments>
int repeat(int form, int times, Blocking blocking, Start start, [[maybe_unused]] Init init,
           Arguments... arguments) {
  MPI_Request request = MPI_REQUEST_NULL;
  int code = MPI_SUCCESS;
  if constexpr (!std::is_null_pointer_v<Init>) {
    if (form == kPersistent) {
      code = init(arguments..., MPI_INFO_NULL, &request);
      for (; times > 0 && code == MPI_SUCCESS; --times) {
        MPI_Start(&request);
        code = MPI_Wait(&request, MPI_STATUS_IGNORE);
      }
      return code | MPI_Request_free(&request);
    }
  }
  for (; times > 0 && code == MPI_SUCCESS; --times) {
    code = form < kNonBlocking ? blocking(arguments...) : start(arguments..., &request);
    code |= MPI_Wait(&request, MPI_STATUS_IGNORE);
  }
  return code;
}
#ifdef PERSISTENT
#define FORMS(Name, name) MPI_##Name, MPI_I##name, PERSISTENT(Name)
#else
#define FORMS(Name, name) MPI_##Name, MPI_I##name, nullptr
#endif

}  // namespace

void create_handles() {
  MPI_Type_contiguous(2, MPI_UNSIGNED, &two_words);
  MPI_Type_vector(2, 1, 2, MPI_UNSIGNED, &with_gap);
  for (MPI_Datatype* type : {&two_words, &with_gap}) MPI_Type_commit(type);
  MPI_Op_create(add_ints, 1, &user_ops[0]);
  MPI_Op_create(compose<2>, 0, &user_ops[1]);
  MPI_Op_create(compose<3>, 0, &user_ops[2]);
  const std::vector<MPI_Op> real{MPI_SUM, MPI_PROD, MPI_MIN, MPI_MAX};
  const std::vector<MPI_Op> whole{MPI_SUM, MPI_PROD, MPI_MIN,  MPI_MAX, MPI_BAND,
                                  MPI_BOR, MPI_BXOR, MPI_LAND, MPI_LOR};
  kinds = {{"double", MPI_DOUBLE, real, 8, write_number<double>},
           {"float", MPI_FLOAT, real, 4, write_number<float>},
           {"int", MPI_INT, whole, 4, write_number<int>},
           {"int64", MPI_INT64_T, whole, 8, write_number<std::int64_t>},
           {"uint8", MPI_UINT8_T, whole, 1, write_number<std::uint8_t>},
           {"short", MPI_SHORT, whole, 2, write_number<short>},
           {"2int", MPI_2INT, {MPI_MINLOC, MPI_MAXLOC}, 8, write_pair<int, 4>},
           {"double_int", MPI_DOUBLE_INT, {MPI_MINLOC, MPI_MAXLOC}, 16, write_pair<double, 8>},
           {"user_sum", MPI_INT, {user_ops[0]}, 4, write_number<int>},
           {"user_maps", two_words, {user_ops[1]}, 8, write_pair<int, 4>},
           {"user_maps_with_gap", with_gap, {user_ops[2]}, 12, write_pair<int, 8>}};
}

void free_handles() {
  for (MPI_Op& op : user_ops) MPI_Op_free(&op);
  for (MPI_Datatype* type : {&two_words, &with_gap}) MPI_Type_free(type);
}

void random_reduction(MPI_Comm comm, Dice dice, Transcript& transcript) {
  int rank = 0;
  int ranks = 0;
  MPI_Comm_rank(comm, &rank);
  MPI_Comm_size(comm, &ranks);
  const Kind& kind = kinds[dice.below(static_cast<int>(kinds.size()))];
  const int op_index = dice.below(static_cast<int>(kind.ops.size()));
  MPI_Op op = kind.ops[op_index];
  const int collective = dice.below(kCollectives);
  const int form = collective < kBcast ? dice.below(kForms) : kBlocking;
  const bool scatters = collective == kScatterBlock || collective == kScatter;
  const int root = dice.below(ranks);
  int count = random_count(dice);
  std::vector<int> blocks(ranks, count / ranks + 1);
  if (collective == kScatter) {
    for (int& block : blocks) block = dice.below(block + 1);
#ifdef MPICH  // in place it aborts if a block overlaps the place that it moves to
    blocks[0] = std::ranges::max(blocks);
#endif
    ++blocks[0];
  }
  if (scatters) count = std::reduce(blocks.begin(), blocks.end());
#if defined(MPICH) && MPICH_NUMVERSION < 40100000  // it crashes on a long reduce in place at any other root
  const bool some_in_place = dice.one_in(3) && (collective != kReduce || root == 0);
#else
  const bool some_in_place = dice.one_in(3);
#endif
  const bool in_place = some_in_place && (collective != kReduce || rank == root);

  Guarded send(kind, count, rank, Dice(dice.seed()));
  Guarded receive(kind, count, rank, Dice(dice.seed()));
  const void* const from = in_place ? MPI_IN_PLACE : send.data();
  char* const to = receive.data();
  const std::string before(to, count * kind.extent);
  const int times = some_in_place ? 1 : 1 + dice.below(3);
  const auto run = [&](auto... forms_and_arguments) {
    return repeat(form, times, forms_and_arguments..., comm);
  };
  const int code = [&] {
    switch (collective) {
      case kReduce: return run(FORMS(Reduce, reduce), from, to, count, kind.type, op, root);
      case kAllreduce: return run(FORMS(Allreduce, allreduce), from, to, count, kind.type, op);
      case kScatterBlock:
        return run(FORMS(Reduce_scatter_block, reduce_scatter_block), from, to, blocks[0], kind.type, op);
      case kScatter:
        return run(FORMS(Reduce_scatter, reduce_scatter), from, to, blocks.data(), kind.type, op);
      case kScan: return run(FORMS(Scan, scan), from, to, count, kind.type, op);
      case kExscan: return run(FORMS(Exscan, exscan), from, to, count, kind.type, op);
      case kBcast: return MPI_Bcast(to, count, kind.type, root, comm);
      default: return MPI_Barrier(comm);
    }
  }();
  const bool may_be_stock = std::getenv("ON_STOCK") != nullptr || form != kBlocking;
  // Some of stock's algorithms work in the rest of the input. Treefold is held to leaving it.
  if (in_place && scatters && may_be_stock) {
    before.copy(to + blocks[rank] * kind.extent, std::string::npos, blocks[rank] * kind.extent);
  }
  // MPI leaves rank 0's buffer undefined, and Treefold untouched.
  if (collective == kExscan && rank == 0 && may_be_stock) before.copy(to, std::string::npos);
  transcript.push_back("form " + std::to_string(form) + " of collective " + std::to_string(collective) +
                       " of " + std::to_string(count) + " " + kind.name + " op " + std::to_string(op_index) +
                       (in_place ? " in place" : "") + " on " + std::to_string(ranks) + ": class " +
                       class_of(code) + " send " + send.digest() + " receive " + receive.digest());
}

void random_error(MPI_Comm comm, Dice dice, Transcript& transcript) {
  int rank = 0;
  MPI_Comm_rank(comm, &rank);
  Guarded send(kinds[0], 2, rank, Dice(dice.seed()));
  Guarded receive(kinds[0], 2, rank, Dice(dice.seed()));
  char* const from = send.data();
  char* const to = receive.data();
  const int mistake = dice.below(10);
  const int code = [&] {
    switch (mistake) {
      case 0: return MPI_Allreduce(from, to, 2, MPI_DOUBLE, MPI_BAND, comm);
      case 1: return MPI_Allreduce(from, from, 2, MPI_DOUBLE, MPI_SUM, comm);
      case 2: return MPI_Allreduce(from, MPI_IN_PLACE, 2, MPI_DOUBLE, MPI_SUM, comm);
      case 3: return MPI_Allreduce(from, to, 2, MPI_DOUBLE, MPI_OP_NULL, comm);
      case 4: return MPI_Reduce(from, to, 2, MPI_DOUBLE, MPI_SUM, 1000, comm);
      case 5: return MPI_Reduce(from, from, 2, MPI_DOUBLE, MPI_SUM, rank, comm);
      case 6: return MPI_Bcast(to, 2, MPI_DOUBLE, 1000, comm);
      case 7: return MPI_Scan(from, to, 2, MPI_DOUBLE, MPI_BAND, comm);
      case 8: {
        MPI_Request request = MPI_REQUEST_NULL;
        return MPI_Iallreduce(from, to, 2, MPI_DOUBLE, MPI_BAND, comm, &request);
      }
      default: return MPI_Reduce(from, MPI_IN_PLACE, 2, MPI_DOUBLE, MPI_SUM, rank, comm);
    }
  }();
  transcript.push_back("mistake " + std::to_string(mistake) + ": class " + class_of(code) + " send " +
                       send.digest() + " receive " + receive.digest());
}

}  // namespace treefold::test
