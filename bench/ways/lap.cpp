#include "bench/ways/lap.hpp"

#include <algorithm>
#include <cstring>
#include <numeric>
#include <utility>

namespace treefold::ways {
namespace {

// Inputs repeat after so many elements, which makes a check as quick as a copy. It is a prime, so that a
// piece in the wrong place shows.
constexpr std::size_t kPeriod = 251;
constexpr std::byte kSendFiller{0x5a};

using Period = std::vector<std::byte>;

// What lies in a receive buffer wherever no call should write.
std::byte filler_of(int rank) { return static_cast<std::byte>(0xa0 + rank % 16); }

// Small whole numbers, so that every order of combines gives the same bits.
Period input_of(const Order& order, int rank, std::byte filler, std::size_t first = 0) {
  Period period(kPeriod * order.element->extent, filler);
  for (std::size_t i = 0; i < kPeriod; ++i) {
    const std::size_t place = first + i + 1;
    const std::size_t value = (place * place * (rank + 3) + rank + order.buffers) % kPeriod % 7;
    order.element->write(&period[i * order.element->extent], static_cast<int>(value), rank);
  }
  return period;
}

Period serial_fold(const Order& order, int first_rank, int end_rank, std::byte filler, std::size_t first) {
  Period result = input_of(order, first_rank, filler, first);
  for (int rank = first_rank + 1; rank < end_rank; ++rank) {
    const Period input = input_of(order, rank, filler, first);
    for (std::size_t at = 0; at < result.size(); at += order.element->extent)
      order.element->combine(order.op, &input[at], &result[at]);
  }
  return result;
}

void repeat_into(std::span<std::byte> buffer, const Period& period) {
  for (std::size_t at = 0; at < buffer.size(); at += period.size())
    std::memcpy(&buffer[at], period.data(), std::min(period.size(), buffer.size() - at));
}

bool repeats(std::span<const std::byte> buffer, const Period& period, const Element& element) {
  const std::size_t stride = element.checked == element.extent ? period.size() : element.extent;
  const std::size_t length = element.checked == element.extent ? period.size() : element.checked;
  for (std::size_t at = 0, within = 0; at < buffer.size(); at += stride) {
    if (std::memcmp(&buffer[at], &period[within], std::min(length, buffer.size() - at)) != 0) return false;
    within = within + stride == period.size() ? 0 : within + stride;
  }
  return true;
}

std::size_t total(std::span<const int> counts) {
  return std::reduce(counts.begin(), counts.end(), std::size_t{0});
}

}  // namespace

Lap::Lap(std::vector<Order> orders, Form form) : orders_(std::move(orders)), form_(form) {
  MPI_Comm_rank(orders_.front().comm, &rank_);
  MPI_Comm_size(orders_.front().comm, &ranks_);
  for (const Order& order : orders_) {
    const std::size_t bytes = total(blocks_.emplace_back(blocks_of(order))) * order.element->extent;
    Buffers& buffers = buffers_of(order);
    if (bytes > buffers.receive.size()) buffers.receive.resize(bytes);
    if (bytes <= buffers.send.size() || !is_reduction(collective_of(order.routine))) continue;
    buffers.send.resize(bytes);
    repeat_into(buffers.send, input_of(order, rank_, kSendFiller));
  }
  for (std::size_t i = 0; i < orders_.size(); ++i) steps_.push_back(step_for(orders_[i], blocks_[i]));
}

Lap::~Lap() {
  for (MPI_Datatype& type : vectors_) MPI_Type_free(&type);
}

std::vector<int> Lap::blocks_of(const Order& order) const {
  if (!has_blocks(collective_of(order.routine))) return {order.elements};
  std::vector<int> blocks(ranks_, std::max(order.elements / ranks_, 1));
  if (order.routine == Routine::ReduceScatterBlock) return blocks;
  for (int rank = 0; rank < ranks_; ++rank) blocks[rank] += blocks[rank] / (rank % 2 == 0 ? 4 : -4);
  return blocks;
}

Step Lap::step_for(const Order& order, const std::vector<int>& blocks) {
  Buffers& buffers = buffers_of(order);
  const bool in_place = order.in_place && (order.routine != Routine::Reduce || rank_ == order.root);
  Step step{.routine = order.routine,
            .count = blocks.front(),
            .root = order.root,
            .counts = blocks.data(),
            .send = in_place ? MPI_IN_PLACE : buffers.send.data(),
            .receive = buffers.receive.data(),
            .bytes = total(blocks) * order.element->extent,
            .type = order.element->type,
            .op = order.element->handle_of(order.op),
            .comm = order.comm};
  if (order.as_one_vector) {
    MPI_Type_vector(std::exchange(step.count, 1), 1, 2, MPI_DOUBLE, &step.type);
    MPI_Type_commit(&step.type);
    vectors_.push_back(step.type);
  }
  return step;
}

void Lap::reset_result(int index) {
  const Order& order = orders_[index];
  const auto buffer = std::span(buffers_of(order).receive).first(steps_[index].bytes);
  if (steps_[index].send == MPI_IN_PLACE || (order.routine == Routine::Bcast && rank_ == order.root)) {
    repeat_into(buffer, input_of(order, rank_, filler_of(rank_)));
  } else {
    std::memset(buffer.data(), std::to_integer<int>(filler_of(rank_)), buffer.size());
  }
}

bool Lap::has_right_result(int index) {
  const Order& order = orders_[index];
  const planner::Collective collective = collective_of(order.routine);
  if (!has_data(collective) || !gets_result(collective, rank_, order.root)) return true;
  const int first_rank = starts_at_root(collective) ? order.root : 0;
  const int end_rank = starts_at_root(collective) ? order.root + 1
                       : is_scan(collective)      ? rank_ + (is_exclusive(collective) ? 0 : 1)
                                                  : ranks_;
  const std::span<const int> blocks = blocks_[index];
  const int block = has_blocks(collective) ? rank_ : 0;
  const Period right = serial_fold(order, first_rank, end_rank, filler_of(rank_), total(blocks.first(block)));
  return repeats(std::span(buffers_of(order).receive).first(blocks[block] * order.element->extent), right,
                 *order.element);
}

bool Lap::is_right_with(Caller& caller) {
  const int at_once = calls_at_once(form_);
  bool right = true;
  for (int first = 0; first < size(); first += at_once) {
    for (int i = first; i < first + at_once; ++i) reset_result(i);
    caller.run(first, at_once, 1);
    for (int i = first; i < first + at_once; ++i) right = has_right_result(i) && right;
  }
  return right;
}

}  // namespace treefold::ways
