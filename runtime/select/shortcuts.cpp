#include "runtime/select/shortcuts.hpp"

namespace treefold::runtime {

void Shortcuts::put(Sizes sizes, Shortcut shortcut) {
  constexpr std::size_t kFewestPlaces = 16;
  if (!std::exchange(asked_, true)) return;
  if (2 * filled_ == std::size_t{1} << kMostBits) clear();
  const std::scoped_lock lock(changing);
  if (2 * filled_ == places_.size()) {
    auto former = std::exchange(places_, decltype(places_)(std::max(kFewestPlaces, 2 * places_.size())));
    for (std::unique_ptr<Shortcut>& one : former) {
      if (!one) continue;
      const std::size_t empty = place_of(one->shape, {0, SIZE_MAX});  // which none covers
      places_[empty] = std::move(one);
    }
  }
  std::unique_ptr<Shortcut>& place = places_[place_of(shortcut.shape, sizes)];
  if (place) {
    *place = std::move(shortcut);
  } else {
    place = std::make_unique<Shortcut>(std::move(shortcut));
    ++filled_;
  }
}

void Shortcuts::clear() {
  const std::scoped_lock lock(changing);
  places_.clear();
  filled_ = 0;
}

}  // namespace treefold::runtime
