// How objects cross between ranks. Included by treefold.hpp.
#pragma once

#include <cstddef>
#include <cstring>
#include <type_traits>

#include "detail/standard_types.hpp"

namespace treefold {

// The customisation point. Numbers, trivially copyable types, the standard containers and their adaptors,
// pair, tuple, optional and variant work as they are. For another type, specialise this with
//   static void write(Writer&, const T&);
//   static T read(Reader&);
template <class T>
struct Codec : detail::StandardCodec<T> {};

class Writer {
 public:
  Writer(const Writer&) = delete;
  Writer& operator=(const Writer&) = delete;

  template <class... T>
  void write(const T&... values) {
    (Codec<T>::write(*this, values), ...);
  }

  void write_bytes(const void* data, std::size_t size) {
    if (size == 0) return;
    if (size > static_cast<std::size_t>(end_ - next_)) return write_across(data, size);
    std::memcpy(next_, data, size);
    next_ += size;
  }

 protected:
  Writer() = default;
  ~Writer() = default;
  virtual void write_across(const void* data, std::size_t size) = 0;

  std::byte* next_ = nullptr;
  std::byte* end_ = nullptr;
};

// Gives back what a Writer took, in the same order.
class Reader {
 public:
  Reader(const Reader&) = delete;
  Reader& operator=(const Reader&) = delete;

  template <class T>
  T read() {
    return Codec<T>::read(*this);
  }

  void read_bytes(void* data, std::size_t size) {
    if (size == 0) return;
    if (size > static_cast<std::size_t>(end_ - next_)) return read_across(data, size);
    std::memcpy(data, next_, size);
    next_ += size;
  }

 protected:
  Reader() = default;
  ~Reader() = default;
  virtual void read_across(void* data, std::size_t size) = 0;

  const std::byte* next_ = nullptr;
  const std::byte* end_ = nullptr;
};

}  // namespace treefold
