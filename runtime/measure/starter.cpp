#include "runtime/measure/starter.hpp"

#include <algorithm>
#include <array>
#include <vector>

#include "runtime/platform/clock.hpp"

namespace treefold::runtime {

namespace {

constexpr int kQuestions = platform::kTimesVary ? 6 : 0;

}  // namespace

Starter::Starter(const Team& team) : team_(team) {
  align_clocks();
  std::vector<double> delays(platform::kTimesVary ? 15 : 1);
  for (double& delay : delays) {
    const Seconds last_arrival(team_.maximum((clock_now() - ahead_).count()));
    delay = (clock_now() - ahead_ - last_arrival).count();
  }
  team_.maximum(delays);
  std::sort(delays.begin(), delays.end());
  notice_ = 3 * Seconds(delays[delays.size() / 2]) + std::chrono::microseconds(2);
}

void Starter::align_clocks() {
  if (team_.rank() != 0) ask_time(team_.service().parent());
  const std::vector<Rank> children = team_.service().children();
  std::for_each(children.rbegin(), children.rend(), [&](Rank child) { tell_time(child); });
}

// The quickest answer is the one to trust.
void Starter::ask_time(Rank teller) {
  std::array<double, 2> answer{};  // the teller's clock, and how far ahead that is
  Seconds quickest = Seconds::max();
  for (int question = 0; question < kQuestions; ++question) {
    const Seconds asked = clock_now();
    team_.send(teller, answer);
    team_.receive(teller, answer);
    const Seconds heard = clock_now();
    if (heard - asked >= quickest) continue;
    quickest = heard - asked;
    // An answer that lies between the two readings cannot tell the clocks apart: on one host they are one.
    const Seconds theirs(answer[0]);
    const bool alike = asked <= theirs && theirs <= heard;
    ahead_ = Seconds(answer[1]) + (alike ? Seconds::zero() : (asked + heard) / 2 - theirs);
  }
}

void Starter::tell_time(Rank asker) const {
  std::array<double, 2> answer{};
  for (int question = 0; question < kQuestions; ++question) {
    team_.receive(asker, answer);
    answer = {clock_now().count(), ahead_.count()};
    team_.send(asker, answer);
  }
}

Seconds Starter::start() {
  const Seconds start = Seconds(team_.maximum((clock_now() - ahead_).count())) + notice_ + ahead_;
  wait_until(start, team_.crowded());
  return start;
}

}  // namespace treefold::runtime
