#pragma once

#include <functional>
#include <memory>

#include "runtime/platform/mpi.hpp"
#include "treefold/codec.hpp"

// An object travels as a run of frames, so one rank can read it while another still writes it, and no
// message is large.
namespace treefold::runtime {

// An exception, as other ranks learn of it.
struct Failure {
  Rank rank = 0;
  std::string what;
};

class Frame {
 public:
  enum class Kind : std::uint32_t { More, Last, Failed };
  struct Header {
    std::uint32_t payload;
    Kind kind;
  };
  // Sizes include the header.
  static constexpr Bytes kLongest = 256 << 10;
  static constexpr Bytes kLongestInMemory = 32 << 10;

  explicit Frame(Bytes room);
  Frame(const Frame&) = delete;
  Frame& operator=(const Frame&) = delete;
  ~Frame();

  [[nodiscard]] std::byte* data() const { return memory_.get(); }
  [[nodiscard]] Header header() const {
    Header header{};
    std::memcpy(&header, data(), sizeof header);
    return header;
  }
  [[nodiscard]] Bytes bytes() const { return sizeof(Header) + header().payload; }
  [[nodiscard]] bool ends_object() const { return header().kind != Kind::More; }

 private:
  std::unique_ptr<std::byte[]> memory_;
  bool reusable_;
};

using SharedFrame = std::shared_ptr<const Frame>;

// The frames of one object, or those that have come so far.
struct Parcel {
  std::vector<SharedFrame> frames;
  bool complete = false;

  void add(SharedFrame frame) {
    complete = frame->ends_object();
    frames.push_back(std::move(frame));
  }
};

// Ends an object early, or stands for one.
SharedFrame failure_frame(const Failure& failure);

class FrameWriter final : public Writer {
 public:
  using Sink = std::function<void(SharedFrame)>;
  FrameWriter(Bytes frame_bytes, Sink sink);

  void finish() { emit(Frame::Kind::Last); }

 private:
  void write_across(const void* data, std::size_t size) override;
  void begin_frame();
  void emit(Frame::Kind kind);

  Bytes frame_bytes_;
  Sink sink_;
  std::shared_ptr<Frame> frame_;
};

// Throws Failure when it meets one.
class FrameReader final : public Reader {
 public:
  using Source = std::function<SharedFrame()>;
  explicit FrameReader(Source source);

  // Throws Error unless everything was read.
  void finish();

 private:
  void read_across(void* data, std::size_t size) override;
  void next_frame();

  Source source_;
  SharedFrame frame_;
};

}  // namespace treefold::runtime
