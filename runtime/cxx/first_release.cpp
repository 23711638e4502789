// What programs that were compiled against the first release's headers call.
#include "treefold/detail/engine.hpp"

namespace treefold::detail {

struct Target {
  MPI_Comm comm;
  std::optional<int> root;

  [[nodiscard]] Goal goal() const { return {comm, root}; }
};

TREEFOLD_API bool receives(const Target& target) { return receives(target.goal()); }

TREEFOLD_API void run(const Buffers& buffers, Predefined op, const Target& target) {
  run(buffers, op, target.goal());
}

TREEFOLD_API void run(const Buffers& buffers, Combiner& op, const Target& target) {
  run(buffers, op, target.goal());
}

TREEFOLD_API Request make_request(const Buffers& buffers, Predefined op, const Target& target, Form form) {
  return make_request(buffers, op, target.goal(), form);
}

TREEFOLD_API Request make_request(const Buffers& buffers, std::unique_ptr<Combiner> op, const Target& target,
                                  Form form) {
  return make_request(buffers, std::move(op), target.goal(), form);
}

TREEFOLD_API void run(std::unique_ptr<Object> value, Merger& op, const Target& target, const Plans* plans) {
  run(std::move(value), op, target.goal(), plans);
}

TREEFOLD_API Request launch(std::unique_ptr<Object> value, std::unique_ptr<Merger> op, const Target& target,
                            const Plans* plans) {
  return launch(std::move(value), std::move(op), target.goal(), plans);
}

}  // namespace treefold::detail
