#include "planner/formats/units.hpp"

#include <cmath>
#include <random>

#include "tests/planner/formats/rejection.hpp"

namespace treefold::planner {
namespace {

TEST(Units, SizesAsPeopleTypeThem) {
  for (const char* text :
       {"65536", "64K", "64k", "64 KiB", "64kib", " 64Ki ", "0.0625M", "65536 bytes", "65.536kB"}) {
    EXPECT_EQ(parse_size(text), 65536U) << text;
  }
  EXPECT_EQ(parse_size("1MiB"), 1048576U);
  EXPECT_EQ(parse_size("1MB"), 1000000U);
  EXPECT_EQ(parse_size("1e3"), 1000U);
  EXPECT_EQ(parse_size("18446744073709551615"), SIZE_MAX);
}

TEST(Units, TimesAsPeopleTypeThem) {
  for (const char* text :
       {"2.5us", "2.5 µs", "2.5μs", "2.5\u00a0us", "2500ns", ".0025 ms", "2.5e-6s", "2.5 usec"}) {
    EXPECT_EQ(parse_time(text).count(), 2.5e-6) << text;
  }
  EXPECT_EQ(parse_time("2min").count(), 120);
  EXPECT_EQ(parse_time("0").count(), 0);
}

TEST(Units, BitsAndBytesDiffer) {
  EXPECT_EQ(parse_bandwidth("10Gb/s"), 1.25e9);
  EXPECT_EQ(parse_bandwidth("10 Gbps"), 1.25e9);
  EXPECT_EQ(parse_bandwidth("10GB/s"), 1e10);
  EXPECT_EQ(parse_bandwidth("1 MiB/s"), 1048576);
}

TEST(Units, ErrorsNameTheCause) {
  EXPECT_THAT([] { parse_time("5"); }, is_rejected_with("it has no unit"));
  EXPECT_THAT([] { parse_time("-2us"); }, is_rejected_with("negative"));
  EXPECT_THAT([] { parse_time("2,5us"); }, is_rejected_with("comma is ambiguous"));
  EXPECT_THAT([] { parse_time("1e999s"); }, is_rejected_with("out of range"));
  EXPECT_THAT([] { parse_time("nan"); }, is_rejected_with("does not start with a number"));
  EXPECT_THAT([] { parse_size("3 furlongs"); }, is_rejected_with("\"furlongs\" is unknown"));
  EXPECT_THAT([] { parse_size("1.5"); }, is_rejected_with("whole number of bytes"));
  EXPECT_THAT([] { parse_size("16EiB"); }, is_rejected_with("out of range"));
  EXPECT_THAT([] { parse_integer("8x", 1, 9); }, is_rejected_with("from 1 to 9"));
}

TEST(Units, RoundsForReading) {
  EXPECT_EQ(format_size(1536), "1.5 KiB");
  EXPECT_EQ(format_time(Seconds(999.9e-9)), "1 us");
  EXPECT_EQ(format_bandwidth(1.25e9), "1.25 GB/s");
}

TEST(Units, ExactFormsGiveBackTheSameBits) {
  std::mt19937_64 random(1);
  for (int i = 0; i < 2000; ++i) {
    const double value = std::exp(std::uniform_real_distribution(-45., 35.)(random));
    ASSERT_EQ(parse_time(exact_time(Seconds(value))).count(), value);
    ASSERT_EQ(parse_bandwidth(exact_bandwidth(value)), value);
    const Bytes bytes = random() << (random() % 64);
    ASSERT_EQ(parse_size(exact_size(bytes)), bytes);
  }
}

}  // namespace
}  // namespace treefold::planner
