#pragma once

#include "runtime/executor/execution.hpp"

namespace treefold::runtime {

// What the moves of an Execution do. Each function that is not inlined takes this by value and works out its
// own Place, so that a short call keeps both in registers.
template <Execution::Form kForm>
class Execution::Medium {
 public:
  static constexpr bool kOneSegment = kForm != Form::Any;

  // A step's slice of one segment.
  struct Place {
    planner::ElementRange range;
    std::size_t segment;
    Bytes bytes;
  };

  explicit Medium(Execution& run) : run_(run) {}

  // While no message is in flight or posted, Posts and Finishes in shared memory have nothing to do.
  [[nodiscard]] bool skips_bookkeeping() const { return kOneSegment && run_.is_all_at_once_; }

  bool run(const Move& move, std::size_t segment) const {
    if (!kOneSegment && cuts().trace != nullptr) return run_traced(*this, move, segment);
    const Place place = place_of(move, segment);
    return (!kOneSegment && place.bytes == 0) || Interpreter::act(*this, move, place);
  }

  bool send(const Move& move, Place place) const {
    if (run_.uses_board_ && pin(*this, move, place.segment)) return true;
    const View from = left(move, place);
    if (links().shares_memory(move.peer)) {
      const bool is_simple =
          place.bytes < planner::kLeastSharedBytes ||
          (memory().is_one_piece(place.bytes) && move.audience == planner::Audience::One && !run_.room_);
      if (!is_simple || !memory().put(move.peer, from, place.bytes))
        return start_send(*this, move, place.segment);
      transfer(move, place).mark_done();
      return true;
    }
    if (!links().is_eager(move.peer, place.bytes)) return start_send(*this, move, place.segment);
    std::byte* const data = packed(move, place, from);
    if (from.map != nullptr) from.pack(place.bytes, data);
    if (move.hands_over_to >= 0) run_.room_.reset();
    if (move.audience == planner::Audience::FirstOfSeveral) memory().begin_shared_message();
    links().send_eagerly(transfer(move, place), move.peer, {data, place.bytes}, may_block(move));
    return true;
  }

  bool finish(const Move& move, Place place) const {
    return Links::sent(transfer(move, place), run_.waiting_);
  }

  bool post(const Move& move, Place place) const {
    if (links().shares_memory(move.peer))
      return run_.defers_posts_ || start_receive(*this, move, place.segment);
    run_.receives_at_once_ = may_block(move) && links().is_eager(move.peer, place.bytes);
    return run_.receives_at_once_ || start_receive(*this, move, place.segment);
  }

  bool receive(const Move& move, Place place) const { return consume<false>(move, place); }

  bool fold(const Move& move, Place place) const {
    const bool needs_room =
        move.hands_over_to >= 0 && place.bytes >= planner::kLeastSharedBytes && !run_.room_;
    return (!needs_room || (run_.room_ = memory().room_for(move.hands_over_to, place.bytes))) &&
           consume<true>(move, place);
  }

  bool combine(const Move& move, Place place) const {
    apply(left(move, place), right(move, place), target(move, place), place.range.count);
    return true;
  }

  bool copy(const Move& move, Place place) const {
    const View from = left(move, place);
    const View to = target(move, place);
    if (links().failure().failed) return true;
    if (from.map != nullptr && to.map != nullptr) {
      from.map->copy(from.start(), place.range.count, to.start());
    } else {
      to.map == nullptr ? from.pack(place.bytes, to.data) : to.unpack(from.data, place.bytes);
    }
    return true;
  }

  [[gnu::noinline, gnu::flatten]] static bool start_receive(Medium self, const Move& move,
                                                            std::size_t segment) {
    const Place place = self.place_of(move, segment);
    if (place.bytes == 0) return true;
    const Envelope envelope{move.peer, place.bytes, self.op().element(), self.round_of(move, place)};
    // Landing in the result, a kernel's fold needs one buffer less in the cache.
    const bool lands_in_output = move.may_land_in_output && self.op().predefined() && self.map() == nullptr;
    std::byte* const room =
        self.packed(move, place,
                    lands_in_output ? self.view(move, planner::Buffer::Output, {0, Location::kOutput}, place)
                                    : self.target(move, place));
    self.links().post(self.transfer(move, place), envelope, room);
    return true;
  }

 private:
  [[nodiscard]] const Cuts& cuts() const { return run_.cuts_; }
  [[nodiscard]] const PreparedProgram& prepared() const { return run_.prepared_; }
  [[nodiscard]] const TypeMap* map() const { return kForm == Form::Packed ? nullptr : run_.map_; }
  [[nodiscard]] Links& links() const { return run_.links_; }
  [[nodiscard]] MemoryLinks& memory() const { return run_.links_.memory(); }
  [[nodiscard]] const Operator& op() const { return run_.op_; }
  [[nodiscard]] std::byte* workspace() const { return run_.bases_[Location::kWorkspace]; }

  [[nodiscard]] Place place_of(const Move& move, std::size_t segment) const {
    if constexpr (kOneSegment) return {{0, run_.count_}, 0, run_.bytes_};
    const planner::ElementRange range = range_of(move.slice, segment);
    return {range, segment, range.count * op().element() * move.width};
  }

  [[nodiscard]] planner::ElementRange range_of(planner::Slice slice, std::size_t segment) const {
    const planner::ElementRange whole = cuts().segmentation.segment(segment);
    if (!has_blocks(prepared().collective))
      return planner::Segmentation::cut(whole, slice, prepared().program.parts);
    const std::size_t* const blocks = cuts().vectors.blocks;
    const auto start_of = [&](std::int64_t block) {
      return blocks != nullptr ? blocks[block] : block * run_.count_;
    };
    const std::size_t end = start_of(slice.end);
    const std::size_t first = std::min(end, start_of(slice.begin) + whole.first);
    return {first, std::min(whole.count, end - first)};
  }

  [[nodiscard]] View view(const Move& move, planner::Buffer buffer, Location at, Place place) const {
    if constexpr (kOneSegment)
      return {run_.bases_[at.base] + at.offset, at.base != Location::kWorkspace ? map() : nullptr};
    if (at.base == Location::kWorkspace) return {scratch(move, buffer, place)};
    const std::size_t first =
        place.range.first - (at.base == Location::kOutput ? cuts().vectors.output_first : 0);
    return View{run_.bases_[at.base], map()}.from(first * op().element());
  }
  [[nodiscard]] View left(const Move& move, Place place) const {
    return view(move, move.left, move.left_at, place);
  }
  [[nodiscard]] View right(const Move& move, Place place) const {
    return view(move, move.right, move.right_at, place);
  }
  [[nodiscard]] View target(const Move& move, Place place) const {
    return view(move, move.target, move.target_at, place);
  }

  [[nodiscard]] std::byte* scratch(const Move& move, planner::Buffer buffer, Place place) const {
    const std::size_t index = planner::scratch_index(buffer);
    const std::size_t copy = place.segment == 0 ? 0 : place.segment % prepared().program.scratch_copies;
    const auto& [covers, place_in_bundle] = prepared().program.scratch[index];
    const planner::ElementRange covered =
        covers == move.slice ? place.range : range_of(covers, place.segment);
    return workspace() + prepared().scratch_offsets[index - place_in_bundle] +
           copy * prepared().scratch_stride +
           (place_in_bundle * covered.count + place.range.first - covered.first) * op().element();
  }

  [[nodiscard]] std::size_t copy_in_flight(Place place) const {
    return place.segment == 0 ? 0 : place.segment % prepared().transfer_copies;
  }
  [[nodiscard]] Transfer& transfer(const Move& move, Place place) const {
    return reinterpret_cast<Transfer*>(workspace())[move.transfer + copy_in_flight(place)];
  }
  // Where the message from or to `buffer` can lie packed.
  [[nodiscard]] std::byte* packed(const Move& move, Place place, View buffer) const {
    if (buffer.map == nullptr) return buffer.data;
    return workspace() + prepared().workspace_bytes + copy_in_flight(place) * prepared().packed_stride +
           move.packed_at;
  }

  [[nodiscard]] std::int32_t round_of(const Move& move, Place place) const {
    const auto round = static_cast<std::int32_t>(move.round);
    const bool fits =
        run_.uses_board_ && place.bytes <= Board::kLongest && std::cmp_less(round, NoticeKey::kRounds - 1);
    return fits ? round : Envelope::kNoRound;
  }

  // MPI's blocking calls need no request. In a pipeline the peer may be a pass behind, and wait for what this
  // rank does next.
  [[nodiscard]] bool may_block(const Move& move) const {
    return move.is_awaited_next && run_.waiting_ == Waiting::Block && run_.defers_posts_;
  }

  void apply(View one, View other, View out, std::size_t count) const {
    if (op().combine_packed(one, other, out, count)) return;
    op().combine({one, other, out, count, workspace() + spare_at(prepared(), map() != nullptr)},
                 links().failure());
  }

  // True if the message is on the board for this peer.
  [[gnu::noinline]] static bool pin(Medium self, const Move& move, std::size_t segment) {
    const Place place = self.place_of(move, segment);
    const std::int32_t round = self.round_of(move, place);
    if (round != Envelope::kNoRound && move.audience != planner::Audience::Further && move.readers >= 0 &&
        self.memory().pin(round, self.prepared().readers[move.readers], self.left(move, place), place.bytes))
      self.run_.pinned_for_ = move.readers;
    self.transfer(move, place).mark_done();
    return move.readers == self.run_.pinned_for_ && self.links().shares_memory(move.peer);
  }

  [[gnu::noinline, gnu::flatten]] static bool start_send(Medium self, const Move& move, std::size_t segment) {
    const Place place = self.place_of(move, segment);
    const Collective collective = self.prepared().collective;
    self.run_.is_all_at_once_ = false;
    std::byte* const made = std::exchange(self.run_.room_, {}).value_or(nullptr);
    const View from = made != nullptr ? View{made} : self.left(move, place);
    self.links().start_send(
        self.transfer(move, place), {move.peer, place.bytes, self.op().element()},
        {.source = from,
         .room = self.packed(move, place, from),
         .audience = move.audience,
         .suits_direct_copy =
             starts_at_root(collective) || (ends_at_root(collective) && self.op().wants_whole_messages())});
    return true;
  }

  // Folds a part of the move's message, or copies it to its target.
  template <bool kFolds>
  void use(const Move& move, Place place, Bytes offset, const std::byte* piece, Bytes bytes) const {
    const View to = target(move, place).from(offset);
    if constexpr (kFolds) {
      const View coming{const_cast<std::byte*>(piece)};
      std::byte* const room = run_.room_.value_or(nullptr);
      apply(move.folds_on_left ? coming : left(move, place).from(offset),
            move.folds_on_left ? right(move, place).from(offset) : coming,
            room != nullptr ? View{room + offset} : to,
            bytes == place.bytes ? place.range.count : bytes / op().element());
    } else if (!links().failure().failed && (to.map != nullptr || piece != to.data)) {
      to.unpack(piece, bytes);
      if (links().shares_memory(move.peer)) memory().count_read(bytes);
    }
  }

  template <bool kFolds>
  bool consume(const Move& move, Place place) const {
    if (run_.receives_at_once_) {
      run_.receives_at_once_ = false;
      std::byte* const room = packed(move, place,
                                     !kFolds              ? target(move, place)
                                     : move.folds_on_left ? left(move, place)
                                                          : right(move, place));
      links().receive_at_once(move.peer, {room, place.bytes});
      use<kFolds>(move, place, 0, room, place.bytes);
      return true;
    }
    if (run_.defers_posts_ && links().shares_memory(move.peer) && memory().is_one_piece(place.bytes)) {
      const auto arrival =
          memory().take(move.peer, place.bytes, round_of(move, place),
                        [&](const std::byte* piece) { use<kFolds>(move, place, 0, piece, place.bytes); });
      if (arrival != MemoryLinks::Arrival::Announced) return arrival == MemoryLinks::Arrival::Taken;
    }
    return consume_posted<kFolds>(*this, move, place.segment);
  }

  template <bool kFolds>
  [[gnu::noinline, gnu::flatten]] static bool consume_posted(Medium self, const Move& move,
                                                             std::size_t segment) {
    const Place place = self.place_of(move, segment);
    Transfer& message = self.transfer(move, place);
    const bool in_memory = self.links().shares_memory(move.peer);
    if (in_memory) self.run_.post_deferred();
    const bool lands_whole =
        !in_memory || (kFolds && message.piece < message.bytes &&
                       (self.op().wants_whole_messages() || message.piece < self.op().element()));
    if (lands_whole && !self.links().received(message, self.run_.waiting_)) return false;
    Bytes& consumed = self.run_.consumed_;
    const auto use_piece = [&](Bytes offset, const std::byte* piece, Bytes bytes) {
      self.use<kFolds>(move, place, offset, piece, bytes);
      consumed = offset + bytes;
    };
    const Bytes landed = lands_whole ? place.bytes : message.moved;
    if (consumed < landed) use_piece(consumed, message.data + consumed, landed - consumed);
    if (!lands_whole && !self.memory().pull(message, use_piece)) return false;
    consumed = 0;
    return true;
  }

  [[gnu::noinline]] static bool run_traced(Medium self, const Move& move, std::size_t segment) {
    constexpr Seconds kUnfinished = Seconds::max();
    const Place place = self.place_of(move, segment);
    if (place.bytes == 0) return true;
    std::vector<MeasuredStep>& trace = *self.cuts().trace;
    if (trace.empty() || trace.back().end != kUnfinished)
      trace.push_back({move, static_cast<std::size_t>(move.index), segment, Seconds(PMPI_Wtime()),
                       kUnfinished, place.bytes});
    if (!Interpreter::act(self, move, place)) return false;
    trace.back().end = Seconds(PMPI_Wtime());
    return true;
  }

  Execution& run_;
};

}  // namespace treefold::runtime
