#include "planner/formats/units.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <limits>
#include <span>

#include "planner/formats/text.hpp"

namespace treefold::planner {
namespace {

struct DecimalUnit {
  std::string_view name;
  int exponent = 0;
};

constexpr std::array<DecimalUnit, 4> kTimeUnits{{{"ns", -9}, {"us", -6}, {"ms", -3}, {"s", 0}}};
constexpr std::array<DecimalUnit, 5> kBandwidthUnits{
    {{"B/s", 0}, {"kB/s", 3}, {"MB/s", 6}, {"GB/s", 9}, {"TB/s", 12}}};
constexpr std::array<std::string_view, 7> kSizeUnits{"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};

// Word processors and web pages put no-break and thin spaces before a unit.
std::string_view trim_spaces(std::string_view text) {
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view space : {" ", "\t", "\r", "\n", "\u00a0", "\u2009", "\u202f"}) {
      if (text.starts_with(space)) text.remove_prefix(space.size());
      if (text.ends_with(space)) text.remove_suffix(space.size());
    }
  }
  return text;
}

// A number and its unit. The number stays decimal until its unit is known, so it is rounded only once.
class Quantity {
 public:
  Quantity(std::string_view text, std::string_view kind, std::string_view examples)
      : text_(text), kind_(kind), examples_(examples) {
    std::string_view rest = trim_spaces(text);
    if (rest.starts_with('-') || rest.starts_with("\u2212")) fail("it is negative");
    if (rest.starts_with('+')) rest.remove_prefix(1);
    mantissa_ = rest.substr(0, rest.find_first_not_of("0123456789."));
    rest.remove_prefix(mantissa_.size());
    if (mantissa_.find_first_not_of('.') == std::string_view::npos) fail("it does not start with a number");
    if (std::count(mantissa_.begin(), mantissa_.end(), '.') > 1) fail("it has two decimal points");
    if (rest.starts_with(',')) fail("a comma is ambiguous, so use a decimal point and no digit grouping");
    if (rest.size() > 1 && (rest[0] == 'e' || rest[0] == 'E')) {
      const char* digits = rest.data() + (rest[1] == '+' ? 2 : 1);
      const auto [end, error] = std::from_chars(digits, rest.data() + rest.size(), exponent_);
      if (error == std::errc::result_out_of_range) fail("it is out of range");
      if (error == std::errc{}) rest.remove_prefix(end - rest.data());
    }
    unit_ = trim_spaces(rest);
  }

  [[nodiscard]] std::string_view unit() const { return unit_; }

  template <class Real>
  [[nodiscard]] Real times_ten_to(int power) const {
    const std::string number = fmt::format("{}e{}", mantissa_, exponent_ + power);
    Real value = 0;
    if (std::from_chars(number.data(), number.data() + number.size(), value).ec != std::errc{}) {
      fail("it is out of range");
    }
    return value;
  }

  [[noreturn]] void fail(std::string_view cause) const {
    throw InputError(
        fmt::format("{} is not a {} (such as {}): {}", in_quotes(text_), kind_, examples_, cause));
  }

  [[noreturn]] void reject_unit() const {
    fail(unit_.empty() ? "it has no unit" : fmt::format("the unit {} is unknown", in_quotes(unit_)));
  }

 private:
  std::string_view text_, kind_, examples_, mantissa_, unit_;
  std::int16_t exponent_ = 0;
};

// Takes a leading k, m, g, t, p or e off `unit`, and gives its power of 1,000 or 1,024.
int take_prefix(std::string& unit) {
  const std::size_t index = unit.empty() ? std::string::npos : std::string_view("kmgtpe").find(unit[0]);
  if (index == std::string::npos) return 0;
  unit.erase(0, 1);
  return static_cast<int>(index) + 1;
}

const DecimalUnit& unit_for(double value, std::span<const DecimalUnit> units) {
  std::size_t index = 0;
  while (index + 1 < units.size() && std::abs(value) >= 0.9995 * std::pow(10., units[index + 1].exponent)) {
    ++index;
  }
  return units[index];
}

std::string with_three_digits(double value, std::string_view unit) {
  return std::abs(value) >= 100 && std::abs(value) < 1e9 ? fmt::format("{:.0f} {}", value, unit)
                                                         : fmt::format("{:.3g} {}", value, unit);
}

std::string rounded_quantity(double value, std::span<const DecimalUnit> units) {
  const DecimalUnit& unit = unit_for(value, units);
  return with_three_digits(value / std::pow(10., unit.exponent), unit.name);
}

// Moves the point in the shortest digits that give `value` back; multiplying would round.
std::string exact_quantity(double value, std::span<const DecimalUnit> units) {
  const DecimalUnit& unit = unit_for(value, units);
  if (!std::isfinite(value) || value == 0) return fmt::format("{} {}", std::abs(value), unit.name);
  std::array<char, 32> buffer{};
  std::to_chars(buffer.begin(), buffer.end(), std::abs(value), std::chars_format::scientific);
  std::string digits(buffer.data());
  const std::size_t e = digits.find('e');
  const int power = std::stoi(digits.substr(e + 1)) - unit.exponent;
  digits.resize(e);
  if (power < -4 || power > 9) {
    digits += fmt::format("e{}", power);
  } else {
    std::erase(digits, '.');
    if (power < 0) digits.insert(0, -power, '0');
    const std::size_t point = std::max(power, 0) + 1;
    if (digits.size() > point) digits.insert(point, 1, '.');
    digits.resize(std::max(digits.size(), point), '0');
  }
  return fmt::format("{}{} {}", value < 0 ? "-" : "", digits, unit.name);
}

}  // namespace

Bytes parse_size(std::string_view text) {
  const Quantity size(text, "size", "4096, 64K or 1MiB");
  std::string unit = in_lower_case(size.unit());
  const int power = take_prefix(unit);
  const bool binary = power == 0 ? unit.empty() || unit == "b" || unit == "byte" || unit == "bytes"
                                 : unit.empty() || unit == "i" || unit == "ib";
  if (!binary && unit != "b") size.reject_unit();
  const long double bytes = binary ? std::ldexp(size.times_ten_to<long double>(0), 10 * power)
                                   : size.times_ten_to<long double>(3 * power);
  if (bytes >= std::ldexp(1.L, std::numeric_limits<Bytes>::digits)) size.fail("it is out of range");
  if (bytes != std::floor(bytes)) size.fail("it is not a whole number of bytes");
  return static_cast<Bytes>(bytes);
}

Seconds parse_time(std::string_view text) {
  const Quantity time(text, "time", "300ns, 2.5us or 1s");
  std::string unit = in_lower_case(time.unit());
  if (unit.empty() && time.times_ten_to<double>(0) == 0) return {};
  for (const std::string_view micro : {"\u00b5", "\u03bc"}) {
    if (unit.starts_with(micro)) unit.replace(0, micro.size(), 1, 'u');
  }
  for (const std::string_view second : {"seconds", "second", "secs", "sec"}) {
    if (unit.ends_with(second)) unit.resize(unit.size() - second.size() + 1);
  }
  for (const DecimalUnit& known : kTimeUnits) {
    if (unit == known.name) return Seconds(time.times_ten_to<double>(known.exponent));
  }
  if (unit == "ps") return Seconds(time.times_ten_to<double>(-12));
  const bool minutes = unit == "m" || unit == "min" || unit == "minute" || unit == "minutes";
  if (!minutes && unit != "h" && unit != "hour" && unit != "hours") time.reject_unit();
  const Seconds result(time.times_ten_to<double>(0) * (minutes ? 60 : 3600));
  if (!std::isfinite(result.count())) time.fail("it is out of range");
  return result;
}

double parse_bandwidth(std::string_view text) {
  const Quantity rate(text, "bandwidth", "1.25GB/s or 10Gb/s");
  std::string unit = in_lower_case(rate.unit());
  const int power = take_prefix(unit);
  const std::string_view rest = rate.unit().substr(power == 0 ? 0 : 1);  // B and b differ
  if (rest == "B/s") return rate.times_ten_to<double>(3 * power);
  if (rest == "b/s" || rest == "bit/s" || rest == "bps") return rate.times_ten_to<double>(3 * power) / 8;
  if (rest != "iB/s" || power == 0) rate.reject_unit();
  const double result = std::ldexp(rate.times_ten_to<double>(0), 10 * power);
  if (!std::isfinite(result)) rate.fail("it is out of range");
  return result;
}

std::int64_t parse_integer(std::string_view text, std::int64_t least, std::int64_t most) {
  const std::string_view digits = trim_spaces(text);
  std::int64_t value = 0;
  const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), value);
  if (error != std::errc{} || end != digits.data() + digits.size() || value < least || value > most) {
    throw InputError(fmt::format("{} is not a whole number from {} to {}", in_quotes(text), least, most));
  }
  return value;
}

std::string format_size(Bytes bytes) {
  std::size_t power = 0;
  auto value = static_cast<double>(bytes);
  for (; value >= 1024; value /= 1024) ++power;
  return with_three_digits(value, kSizeUnits[power]);
}

std::string format_time(Seconds time) {
  return time.count() == 0 ? "0 s" : rounded_quantity(time.count(), kTimeUnits);
}

std::string format_bandwidth(double bytes_per_second) {
  return rounded_quantity(bytes_per_second, kBandwidthUnits);
}

std::string exact_size(Bytes bytes) {
  std::size_t power = 0;
  for (; bytes != 0 && bytes % 1024 == 0; bytes /= 1024) ++power;
  return fmt::format("{} {}", bytes, kSizeUnits[power]);
}

std::string exact_time(Seconds time) {
  return time.count() == 0 ? "0 s" : exact_quantity(time.count(), kTimeUnits);
}

std::string exact_bandwidth(double bytes_per_second) {
  return exact_quantity(bytes_per_second, kBandwidthUnits);
}

std::string counted(std::size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string format_ratio(double ratio) {
  if (!std::isfinite(ratio)) return "-";
  if (ratio <= 0) return "0";
  const int decimals = std::clamp(2 - static_cast<int>(std::floor(std::log10(ratio))), 0, 12);
  std::string text = fmt::format("{:.{}f}", ratio, decimals);
  if (decimals > 0) text.erase(text.find_last_not_of('0') + 1);
  if (text.ends_with('.')) text.pop_back();
  return text;
}

}  // namespace treefold::planner
