#pragma once

#include <mpi.h>

#include <optional>

#include "runtime/measure/scratch.hpp"
#include "runtime/measure/team.hpp"
#include "runtime/mpi/plain_call.hpp"

namespace treefold::runtime {

// A sum of doubles to time.
struct TrialShape {
  Collective collective = Collective::Allreduce;
  std::size_t count = 1;  // of elements; for reduce-scatter, in each rank's block
  std::size_t doubles_per_element = 1;
  MPI_Datatype type = MPI_DOUBLE;  // of an element
  MPI_Op op = MPI_SUM;             // must add
  std::optional<Rank> root;        // none: each call has the next rank as its root
};

// One rank's buffers. They hold whole numbers, so every order of adding gives the serial sum exactly.
class TrialData {
 public:
  TrialData(const Team& team, const TrialShape& shape);

  [[nodiscard]] Collective collective() const { return shape_.collective; }
  [[nodiscard]] Bytes input_bytes() const { return input_doubles_ * sizeof(double); }
  // False in a simulation too large for its ranks to have memory of their own.
  [[nodiscard]] bool checkable() const { return checkable_; }

  // Writes new values over the whole input. All ranks must do so equally often.
  void rewrite_input();
  void erase_output();
  // The arguments of the index-th call, which the caller then makes.
  const PlainCall& call(std::size_t index);
  // In the last result that this rank got since erase_output.
  [[nodiscard]] std::size_t wrong_elements() const;

 private:
  TrialShape shape_;
  Rank rank_;
  Rank ranks_;
  std::size_t output_doubles_;
  std::size_t input_doubles_;
  bool checkable_;
  Scratch input_;
  Scratch output_;
  PlainCall call_;
  Rank source_ = 0;     // the first rank whose input is in the last result
  double edition_ = 0;  // of the input
  std::optional<double> output_edition_;
};

}  // namespace treefold::runtime
