#pragma once

#include "planner/algorithms/radix_levels.hpp"
#include "planner/choose/candidate.hpp"

namespace treefold::planner {

// What a hierarchy's tier looks like to the stages that join it.
struct TierShape {
  Rank fewest = 1;  // members in a group
  Rank most = 1;
  Rank smallest = 1;  // ranks in a group
  Rank largest = 1;
};

// The ranks that share the work of a Levels plan, and those that only hand in their values.
struct Workers {
  Workers(const Search& search, Hierarchy hierarchy);

  Hierarchy hierarchy;
  std::vector<TierShape> shapes;
  Rank slowest = 0;
  std::vector<Contributor> contributors;
  Route contributor_route;  // the worst, with the time per byte when all send at once
  bool root_is_contributor = false;
};

// Times the stages of a Levels plan one after another in closed form, for one segment.
class LevelTimer {
 public:
  LevelTimer(const Search& search, const Workers& workers, double bytes)
      : search_(&search), workers_(&workers), bytes_(bytes) {}

  void add(const Stage& stage);

  // Of this many such segments, one after another or overlapped.
  [[nodiscard]] Seconds time(std::size_t segments, bool pipelined) const;
  [[nodiscard]] double messages() const { return up_.messages + down_.messages; }  // of one rank
  [[nodiscard]] double buffers() const { return buffers_; }  // of scratch memory, in segments
  [[nodiscard]] Seconds queued() const { return up_.queued; }
  [[nodiscard]] double owners() const { return most_owners_; }

 private:
  // One round, as its busiest rank sees it.
  struct Burst {
    double sends = 0;
    double receives = 0;
    double bytes = 0;  // of each message
    Seconds port{};    // the time that they all take on an owner's port,
    Seconds uplink{};  // on what several ranks share,
    Seconds guest{};   // and on a contributor's links
    Route route;
    bool combines = false;
    bool combines_last = false;  // only once all have arrived
    bool posted_ahead = false;
    bool by_guest = false;  // a contributor receives, and not an owner
  };

  // The sum of several rounds.
  struct Load {
    Seconds time{}, cpu{}, ports{}, uplinks{}, guests{};
    Seconds wire{};           // of each round's busiest link
    Seconds longest{};        // of those
    Seconds port_flight{};    // the longest latency of a round that only ports limit
    Seconds uplink_flight{};  // and of the others
    Seconds queued{};         // on uplinks that several segments may share at once
    double messages = 0;
  };

  void enter(std::size_t tier);
  void scatter(const Stage& stage, const Tier& tier, double smallest);
  void exchange(const Stage& stage, const Tier& tier);

  void charge(const Burst& burst, Load& load);

  const Search* search_;
  const Workers* workers_;
  double bytes_;
  std::optional<std::size_t> tier_;
  Rank fewest_left_ = 1;  // groups still to join in this tier
  Rank most_left_ = 1;
  double smallest_ = 1;  // ranks in a group so far
  double largest_ = 1;
  double fewest_owners_ = 1;
  double most_owners_ = 1;
  bool first_ = true;
  Load up_, down_;
  double bunching_ = 0;  // from 0 to 1: how far the first two segments travel as one
  double buffers_ = 0;
};

}  // namespace treefold::planner
