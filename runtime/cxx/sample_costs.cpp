#include "runtime/cxx/sample_costs.hpp"

#include <algorithm>

#include "runtime/cxx/frames.hpp"

namespace treefold::runtime {
namespace {

std::unique_ptr<detail::Object> read_parcel(const Parcel& parcel, detail::Merger& merger) {
  FrameReader reader([&, next = std::size_t{0}]() mutable { return parcel.frames.at(next++); });
  auto object = merger.read(reader);
  reader.finish();
  return object;
}

SampleCosts time_once(const detail::Object& sample, detail::Merger& merger, Seconds (*now)()) {
  SampleCosts costs;
  Parcel parcel;
  Seconds start = now();
  FrameWriter writer(Frame::kLongest, [&](SharedFrame frame) {
    costs.bytes += frame->bytes();
    parcel.add(std::move(frame));
  });
  sample.write(writer);
  writer.finish();
  costs.write = now() - start;

  const auto left = read_parcel(parcel, merger);
  start = now();
  merger.merge(*left, *read_parcel(parcel, merger));
  costs.merge = now() - start;
  return costs;
}

}  // namespace

SampleCosts time_sample(const detail::Object& sample, detail::Merger& merger, Seconds (*now)()) {
  constexpr int kMostRounds = 7;
  constexpr Seconds kBudget{0.25};
  // Interference only ever adds time.
  const Seconds deadline = now() + kBudget;
  SampleCosts best = time_once(sample, merger, now);
  for (int round = 1; round < kMostRounds && now() < deadline; ++round) {
    const SampleCosts costs = time_once(sample, merger, now);
    best.write = std::min(best.write, costs.write);
    best.merge = std::min(best.merge, costs.merge);
  }
  return best;
}

}  // namespace treefold::runtime
