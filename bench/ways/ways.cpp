#include "bench/ways/ways.hpp"

#include <algorithm>
#include <numeric>

namespace treefold::ways {
namespace {

using planner::Collective;
using planner::has_data;
using planner::has_root;
using planner::is_reduction;
using planner::starts_at_root;

constexpr int kCommunicators = 24;
constexpr int kCounts = 64;
constexpr std::array kIntegers{"MPI_INT", "MPI_LONG", "MPI_SHORT", "MPI_UNSIGNED", "MPI_INT64_T"};
constexpr std::array kOperators{Operator::Sum, Operator::Max,  Operator::Band, Operator::Min,
                                Operator::Bor, Operator::Prod, Operator::Bxor};

bool always(Collective /*collective*/) { return true; }
void keep(Order& /*order*/, int /*call*/, Materials& /*materials*/) {}

void use(Order& order, const Materials& materials, std::string_view element, Operator op) {
  order.element = materials.elements().named(element);
  order.op = op;
}

constexpr std::array kWays{
    Way{"repeated", always, 1, keep},
    Way{"counts", has_data, kCounts, keep, true},
    Way{"duplicates", always, kCommunicators,
        [](Order& order, int call, Materials& materials) { order.comm = materials.duplicate(call); }},
    Way{"splits", always, kCommunicators,
        [](Order& order, int call, Materials& materials) { order.comm = materials.split(call); }},
    Way{"maxloc", is_reduction, 1,
        [](Order& order, int, Materials& materials) {
          use(order, materials, "MPI_DOUBLE_INT", Operator::Maxloc);
        }},
    Way{"user", is_reduction, 1,
        [](Order& order, int, Materials& materials) {
          use(order, materials, Elements::kPoint, Operator::User);
        }},
    Way{"gaps", has_data, 1,
        [](Order& order, int, Materials& materials) {
          use(order, materials, Elements::kWithGap, Operator::User);
        }},
    Way{"integers", is_reduction, kIntegers.size() * kOperators.size(),
        [](Order& order, int call, Materials& materials) {
          use(order, materials, kIntegers[call % kIntegers.size()], kOperators[call % kOperators.size()]);
        }},
    Way{"roots", has_root, 2,
        [](Order& order, int call, Materials& materials) { order.root = call * (materials.ranks() - 1); }},
    Way{"in-place", is_reduction, 1, [](Order& order, int, Materials&) { order.in_place = true; }},
    Way{"buffers", has_data, 16, [](Order& order, int call, Materials&) { order.buffers = call; }},
    Way{"strided", starts_at_root, 1,
        [](Order& order, int, Materials& materials) {
          use(order, materials, Elements::kEveryOther, Operator::Sum);
          order.as_one_vector = true;
        }},
};

// A lap of long calls is cut short, or a whole table would take hours.
int calls_in_lap(const Way& way, Form form, planner::Bytes size) {
  constexpr planner::Bytes kMostBytes = planner::Bytes{16} << 20;
  const int at_once = calls_at_once(form);
  const int affordable = static_cast<int>(std::max<planner::Bytes>(kMostBytes / size, 2));
  return std::min(std::lcm(way.period, at_once), (affordable + at_once - 1) / at_once * at_once);
}

// Treefold leaves the first requests on a communicator to stock MPI, unless it has had a blocking call.
void introduce(MPI_Comm comm) { MPI_Barrier(comm); }

}  // namespace

Materials::Materials(MPI_Comm comm, std::string_view real) : comm_(comm), real_(elements_.named(real)) {
  MPI_Comm_size(comm, &ranks_);
  introduce(comm);
}

Materials::~Materials() {
  for (MPI_Comm& comm : duplicates_) MPI_Comm_free(&comm);
  for (MPI_Comm& comm : splits_) MPI_Comm_free(&comm);
}

MPI_Comm Materials::duplicate(int index) {
  while (std::ssize(duplicates_) <= index) {
    MPI_Comm_dup(comm_, &duplicates_.emplace_back());
    introduce(duplicates_.back());
  }
  return duplicates_[index];
}

MPI_Comm Materials::split(int index) {
  while (std::ssize(splits_) <= index) {
    MPI_Comm_split(comm_, 0, 0, &splits_.emplace_back());
    introduce(splits_.back());
  }
  return splits_[index];
}

std::span<const Way> all_ways() { return kWays; }

std::vector<Order> orders_for(const Way& way, Routine routine, Form form, planner::Bytes size,
                              Materials& materials) {
  const int at_once = calls_at_once(form);
  std::vector<Order> orders;
  for (int call = 0; call < calls_in_lap(way, form, size); ++call) {
    Order& order =
        orders.emplace_back(Order{.routine = routine, .element = materials.real(), .comm = materials.comm()});
    way.vary(order, call % way.period, materials);
    order.buffers = order.buffers * at_once + call % at_once;
    order.elements = static_cast<int>(std::max<planner::Bytes>(size / order.element->size, 1));
    if (way.varies_count) {
      // A step that shares no factor with the period visits every count, and jumps about.
      const std::int64_t spread = std::max(order.elements / 4, 16);
      order.elements += static_cast<int>(spread * (call * 23 % kCounts) / kCounts);
    }
  }
  return orders;
}

}  // namespace treefold::ways
