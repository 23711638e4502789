// What the templates call in the library, with their types erased.
#pragma once

#include <filesystem>
#include <optional>

#include "../codec.hpp"
#include "../types.hpp"

namespace treefold::detail {

struct Goal {
  enum class Kind : std::uint8_t { Reduce, ReduceScatter, Scan, Exscan, Broadcast };
  MPI_Comm comm;
  std::optional<int> root;  // none: all ranks
  Kind kind = Kind::Reduce;
};

// Whether the call writes a result on this rank.
TREEFOLD_API bool receives(const Goal& goal);

enum class Form : std::uint8_t { NonBlocking, Persistent };

// Elements of a fixed size.

struct Buffers {
  const void* in;
  void* out;  // may be `in`
  std::size_t count;
  std::size_t room;  // elements at `out`
};

struct Predefined {
  MPI_Datatype type;
  MPI_Op op;
};

class Combiner {
 public:
  Combiner(std::size_t bytes, bool commutes, bool throws)
      : element(bytes), commutative(commutes), may_throw(throws) {}
  virtual ~Combiner() = default;

  // out[i] = left[i] op right[i], at any alignment. `out` may be either operand.
  virtual void combine(const std::byte* left, const std::byte* right, std::byte* out, std::size_t count) = 0;

  const std::size_t element;
  const bool commutative;
  const bool may_throw;
};

TREEFOLD_API void run(const Buffers& buffers, Predefined op, const Goal& goal);
TREEFOLD_API void run(const Buffers& buffers, Combiner& op, const Goal& goal);
TREEFOLD_API Request make_request(const Buffers& buffers, Predefined op, const Goal& goal, Form form);
TREEFOLD_API Request make_request(const Buffers& buffers, std::unique_ptr<Combiner> op, const Goal& goal,
                                  Form form);

// Objects of any size.

class Object {
 public:
  virtual ~Object() = default;
  virtual void write(Writer& out) const = 0;
  // Replaces a reference to the caller's value with a copy, which a merge may change.
  virtual void own() = 0;
};

class Merger {
 public:
  explicit Merger(bool commutes) : commutative(commutes) {}
  virtual ~Merger() = default;

  virtual std::unique_ptr<Object> read(Reader& in) = 0;
  // left = left op right; `right` is spent.
  virtual void merge(Object& left, Object& right) = 0;
  virtual void deliver(Object& result) = 0;

  const bool commutative;
};

class Plans;

// Without `plans`, the operator's cost counts as unknown.
TREEFOLD_API void run(std::unique_ptr<Object> value, Merger& op, const Goal& goal, const Plans* plans);
TREEFOLD_API Request launch(std::unique_ptr<Object> value, std::unique_ptr<Merger> op, const Goal& goal,
                            const Plans* plans);

TREEFOLD_API std::shared_ptr<const Plans> measure_plans(const Object& sample, Merger& op, MPI_Comm comm);
TREEFOLD_API std::shared_ptr<const Plans> load_plans(const std::filesystem::path& file, bool commutative,
                                                     MPI_Comm comm);
TREEFOLD_API void save_plans(const Plans& plans, const std::filesystem::path& file, MPI_Comm comm);
TREEFOLD_API std::string describe(const Plans& plans);

}  // namespace treefold::detail
