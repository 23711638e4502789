#include "floats.hpp"

#include <utility>

#include "board.hpp"

namespace programs {
namespace {

constexpr std::pair<const char*, int> kExceptions[] = {{"invalid", FE_INVALID},
                                                       {"divbyzero", FE_DIVBYZERO},
                                                       {"overflow", FE_OVERFLOW},
                                                       {"underflow", FE_UNDERFLOW},
                                                       {"inexact", FE_INEXACT}};
int wanted_traps = 0;
int forbidden_flags = 0;

int exceptions_in(const Step* setting, int rank) {
  int exceptions = 0;
  for (const auto& [name, bit] : kExceptions) {
    if (setting != nullptr && setting->acts_on(rank) &&
        setting->word("value").find(name) != std::string::npos)
      exceptions |= bit;
  }
  return exceptions;
}

void set_traps(int traps) {
  std::feclearexcept(FE_ALL_EXCEPT);
  fedisableexcept(~traps & FE_ALL_EXCEPT);
  feenableexcept(traps);
}

}  // namespace

void configure_floats(const Job& job, int rank) {
  wanted_traps = exceptions_in(job.setting("trap"), rank);
  forbidden_flags = exceptions_in(job.setting("flags"), rank);
}

void enable_traps_for_init() { set_traps(wanted_traps); }

void enable_traps() { set_traps(wanted_traps & ~FE_INEXACT); }

FloatCheck::FloatCheck() : traps_before_(fegetexcept()) {
  if ((wanted_traps | forbidden_flags) != 0) set_traps(traps_before_ | (wanted_traps & FE_INEXACT));
  traps_ = fegetexcept();
}

FloatCheck::~FloatCheck() {
  if (fegetexcept() != traps_) log_fault("floats", "the program's floating-point traps were changed");
  fedisableexcept(traps_ & ~traps_before_);
  const int raised = std::fetestexcept(forbidden_flags);
  for (const auto& [name, bit] : kExceptions) {
    if ((raised & bit) != 0)
      log_fault("floats", std::string("the floating-point flag ") + name + " was raised");
  }
}

OwnArithmetic::OwnArithmetic() { std::feholdexcept(&saved_); }

OwnArithmetic::~OwnArithmetic() { std::fesetenv(&saved_); }

}  // namespace programs
