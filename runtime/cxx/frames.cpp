#include "runtime/cxx/frames.hpp"

#include <algorithm>

#include "runtime/base/threads.hpp"
#include "treefold/types.hpp"

namespace treefold::runtime {
namespace {

// A large request makes malloc merge its free small blocks, which a container's nodes are about to need.
constexpr Bytes kLargeForMalloc = 1000;

struct SpareFrames {
  MpiMutex mutex;
  std::array<std::unique_ptr<std::byte[]>, 8> memory;  // each of Frame::kLongestInMemory bytes
  std::size_t count = 0;
};

}  // namespace

Frame::Frame(Bytes room) : reusable_(room > kLargeForMalloc && room <= kLongestInMemory) {
  if (reusable_) {
    auto& spares = immortal<SpareFrames>();
    const std::scoped_lock lock(spares.mutex);
    if (spares.count > 0) memory_ = std::move(spares.memory[--spares.count]);
  }
  if (!memory_) memory_.reset(new std::byte[reusable_ ? kLongestInMemory : room]);
}

Frame::~Frame() {
  if (!reusable_) return;
  auto& spares = immortal<SpareFrames>();
  const std::scoped_lock lock(spares.mutex);
  if (spares.count < spares.memory.size()) spares.memory[spares.count++] = std::move(memory_);
}

SharedFrame failure_frame(const Failure& failure) {
  constexpr Bytes kRoom = 1024;
  const Bytes length = std::min(failure.what.size(), kRoom - sizeof(Frame::Header) - sizeof(Rank));
  const Frame::Header header{static_cast<std::uint32_t>(sizeof(Rank) + length), Frame::Kind::Failed};
  auto frame = std::make_shared<Frame>(kRoom);
  std::memcpy(frame->data(), &header, sizeof header);
  std::memcpy(frame->data() + sizeof header, &failure.rank, sizeof(Rank));
  std::memcpy(frame->data() + sizeof header + sizeof(Rank), failure.what.data(), length);
  return frame;
}

FrameWriter::FrameWriter(Bytes frame_bytes, Sink sink) : frame_bytes_(frame_bytes), sink_(std::move(sink)) {
  begin_frame();
}

void FrameWriter::begin_frame() {
  frame_ = std::make_shared<Frame>(frame_bytes_);
  next_ = frame_->data() + sizeof(Frame::Header);
  end_ = frame_->data() + frame_bytes_;
}

void FrameWriter::emit(Frame::Kind kind) {
  const Frame::Header header{static_cast<std::uint32_t>(next_ - frame_->data() - sizeof header), kind};
  std::memcpy(frame_->data(), &header, sizeof header);
  sink_(std::move(frame_));
}

void FrameWriter::write_across(const void* data, std::size_t size) {
  for (std::span rest(static_cast<const std::byte*>(data), size); !rest.empty();) {
    if (next_ == end_) {
      emit(Frame::Kind::More);
      begin_frame();
    }
    const std::size_t piece = std::min<std::size_t>(rest.size(), end_ - next_);
    write_bytes(rest.data(), piece);
    rest = rest.subspan(piece);
  }
}

FrameReader::FrameReader(Source source) : source_(std::move(source)) { next_frame(); }

void FrameReader::next_frame() {
  frame_ = source_();
  next_ = frame_->data() + sizeof(Frame::Header);
  end_ = frame_->data() + frame_->bytes();
  if (frame_->header().kind != Frame::Kind::Failed) return;
  const auto rank = read<Rank>();
  throw Failure{rank, std::string(reinterpret_cast<const char*>(next_), end_ - next_)};
}

void FrameReader::read_across(void* data, std::size_t size) {
  for (std::span rest(static_cast<std::byte*>(data), size); !rest.empty();) {
    if (next_ == end_) {
      if (frame_->ends_object()) throw Error(MPI_ERR_TRUNCATE, "a Codec read more than was written");
      next_frame();
    }
    const std::size_t piece = std::min<std::size_t>(rest.size(), end_ - next_);
    read_bytes(rest.data(), piece);
    rest = rest.subspan(piece);
  }
}

void FrameReader::finish() {
  if (next_ != end_ || !frame_->ends_object())
    throw Error(MPI_ERR_TRUNCATE, "a Codec read less than was written");
}

}  // namespace treefold::runtime
