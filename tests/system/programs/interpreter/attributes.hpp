#pragma once

#include "communicator.hpp"
#include "job.hpp"

// Attributes whose callbacks run operations.
namespace programs {

void attach(const Step& step, Communicator& comm);
void detach(Communicator& comm);
void free_communicator(Communicator& comm);
// What a duplicate of the communicator will have.
Attribute* inherited_from(const Communicator& comm);

// Has MPI_Finalize run the step's operation, and then free the communicator if the program made it.
void run_at_finalize(const Step& step, const Communicator& comm);
void check_that_finalize_ran_all();

// Surrounds an MPI call that must run a callback of the communicator's attribute, if it has one, exactly
// once. A callback at any other time is a fault.
class Occasion {
 public:
  // A local copy may not wait for other ranks, so its callback runs no operation.
  enum class Kind { Copy, LocalCopy, Delete };

  Occasion(Kind kind, const Communicator& comm);
  ~Occasion();

  static void on_callback(bool deletes, MPI_Comm handle, const Attribute& attribute);

 private:
  const Kind kind_;
  const Communicator comm_;
  bool due_;
};

}  // namespace programs
