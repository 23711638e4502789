#include <treefold/treefold.h>

#include <algorithm>

#include "planner/token/algorithms/solve.hpp"
#include "planner/token/graphs/families.hpp"
#include "planner/token/model/plans.hpp"
#include "runtime/comm/admission.hpp"
#include "tests/support/oracle.hpp"
#include "tests/support/world.hpp"

namespace {

// Of this rank's messages, as MPI_COMM_WORLD numbers them.
std::vector<int> destinations;

int world_rank_of(int rank, MPI_Comm comm) {
  MPI_Group group = MPI_GROUP_NULL;
  MPI_Group world = MPI_GROUP_NULL;
  MPI_Comm_group(comm, &group);
  MPI_Comm_group(MPI_COMM_WORLD, &world);
  int result = MPI_UNDEFINED;
  MPI_Group_translate_ranks(group, 1, &rank, world, &result);
  MPI_Group_free(&group);
  MPI_Group_free(&world);
  return result;
}

}  // namespace

// These stand between Treefold and MPI. They also make every send synchronous, so that a plan that counts on
// buffering hangs.
extern "C" int PMPI_Isend(const void* data, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm,
                          MPI_Request* request) {
  destinations.push_back(world_rank_of(to, comm));
  return PMPI_Issend(data, count, type, to, tag, comm, request);
}

extern "C" int PMPI_Send(const void* data, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm) {
  destinations.push_back(world_rank_of(to, comm));
  return PMPI_Ssend(data, count, type, to, tag, comm);
}

namespace treefold::token {
namespace {

std::uint64_t contribution(int rank, std::size_t index) { return test::noise(1, rank, index); }

// A reduce to `root`, or an allreduce.
void expect_right_sum(MPI_Comm comm, std::optional<int> root, std::size_t count, bool in_place) {
  const bool has_result = root.value_or(test::rank_in()) == test::rank_in();
  const auto input = test::input_of(test::rank_in(), count, contribution);
  auto output = in_place ? input : std::vector<std::uint64_t>(count);
  const void* const from = in_place && has_result ? MPI_IN_PLACE : input.data();
  const auto size = static_cast<int>(count);
  EXPECT_EQ(root ? treefold_reduce(from, output.data(), size, MPI_UINT64_T, MPI_SUM, *root, comm)
                 : treefold_allreduce(from, output.data(), size, MPI_UINT64_T, MPI_SUM, comm),
            MPI_SUCCESS);
  if (has_result) {
    EXPECT_TRUE(
        test::same_values(output, test::serial_fold(test::size_of(), count, contribution, std::plus{})));
  }
}

template <class Check>
void for_each_schedule(runtime::Transport transport, Check check) {
  for (const std::string family : {"line", "ring", "star", "y", "random"}) {
    const Graph graph = generate_graph(family + ":" + std::to_string(test::size_of()));
    for (const Costs costs : {Costs{10, 1}, {1, 1}, {1, 4}}) {
      SCOPED_TRACE(testing::Message() << family << ", t_c " << costs.combine << ", t_m " << costs.send);
      const Schedule schedule = solve(graph, costs, "exact").schedule;
      const test::FreshComm comm;
      runtime::Session& session = runtime::session_of(comm);
      session.use(transport);
      session.use_plans(std::make_shared<planner::PlanSet>(to_plans(schedule)));
      check(comm, graph, schedule);
    }
  }
}

TEST(Relay, SendsExactlyTheSchedulesMessagesToItsTerminus) {
  bool relayed = false;
  for_each_schedule(runtime::Transport::Mpi, [&](MPI_Comm comm, const Graph&, const Schedule& schedule) {
    std::vector<int> expected;
    for (const Action& action : schedule.actions) {
      if (action.is_send() && action.node == test::rank_in()) expected.push_back(action.to);
    }
    relayed |= std::ranges::count_if(schedule.actions, &Action::is_send) >= schedule.nodes;
    destinations.clear();
    expect_right_sum(comm, schedule.terminus(), 3, false);
    EXPECT_EQ(destinations, expected);
  });
  EXPECT_TRUE(relayed);
}

TEST(Relay, CrossesOnlyTheGraphsEdgesForAnyRootAndForAllreduce) {
  for_each_schedule(runtime::Transport::Mpi, [](MPI_Comm comm, const Graph& graph, const Schedule&) {
    destinations.clear();
    for (int root = 0; root < graph.nodes(); ++root) expect_right_sum(comm, root, 5, root % 2 == 0);
    expect_right_sum(comm, std::nullopt, 5, true);
    EXPECT_GE(std::ssize(destinations), graph.nodes());
    for (const int to : destinations) EXPECT_TRUE(graph.joins(test::rank_in(), to)) << to;
  });
}

TEST(Relay, ReducesMessagesOfSeveralSegmentsOnBothTransports) {
  for (const auto transport : {runtime::Transport::Auto, runtime::Transport::Mpi}) {
    for_each_schedule(transport, [](MPI_Comm comm, const Graph& graph, const Schedule& schedule) {
      if (schedule.costs.combine == 1) return;
      expect_right_sum(comm, graph.nodes() - 1, 70'001, true);
      expect_right_sum(comm, std::nullopt, 70'001, false);
    });
  }
}

}  // namespace
}  // namespace treefold::token
