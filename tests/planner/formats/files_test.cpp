#include "planner/formats/files.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <thread>

#include "planner/formats/text.hpp"
#include "tests/planner/formats/rejection.hpp"

namespace treefold::planner {
namespace {

namespace fs = std::filesystem;

TEST(Text, EveryUnicodeEncodingAndLineEndReadsTheSame) {
  using namespace std::string_literals;
  for (const std::string& bytes :
       {"a\r\né😀"s, "a\ré😀"s, "\xef\xbb\xbf"s + "a\né😀", "\xff\xfe"s + "a\0\r\0\n\0\xe9\0\x3d\xd8\0\xde"s,
        "a\0\n\0\xe9\0\x3d\xd8\0\xde"s, "\xfe\xff\0a\0\n\0\xe9\xd8\x3d\xde\0"s}) {
    EXPECT_EQ(decode_text(bytes, "f"), "a\né😀") << printable(bytes);
  }
}

TEST(Text, ALegacyCodePageIsNotGuessed) {
  EXPECT_THAT([] { decode_text("ok\n2 \xb5s", "f"); },
              is_rejected_with("f: line 2: the byte \\xb5 is not UTF-8"));
  EXPECT_THAT([] { decode_text("\xff\xfe\x3d\xd8", "f"); }, is_rejected_with("damaged UTF-16"));
}

TEST(Text, ControlCharactersAreSpelledOut) {
  EXPECT_EQ(printable("é\x1b[2J\n\xc2\x9b\xff"), "é\\x1b[2J\\x0a\\u009b\\xff");
}

class Files : public testing::Test {
 protected:
  void SetUp() override { fs::create_directories(folder_); }
  void TearDown() override { fs::remove_all(folder_); }

  const fs::path folder_ = fs::path(testing::TempDir()) / ("treefold-files-" + std::to_string(getpid()));
  const fs::path file_ = folder_ / "file";
};

TEST_F(Files, ReplacingKeepsLinksAndPermissionsAndLeavesNoDraft) {
  write_text(file_, "old");
  fs::permissions(file_, fs::perms::owner_read | fs::perms::owner_write);
  fs::create_hard_link(file_, folder_ / "reader");
  fs::create_symlink("file", folder_ / "link");
  write_text(folder_ / "link", "new");
  EXPECT_EQ(read_text(file_), "new");
  EXPECT_EQ(read_text(folder_ / "reader"), "old") << "the old file was changed in place";
  EXPECT_TRUE(fs::is_symlink(folder_ / "link"));
  EXPECT_EQ(fs::status(file_).permissions(), fs::perms::owner_read | fs::perms::owner_write);
  EXPECT_EQ(std::distance(fs::directory_iterator(folder_), {}), 3);
}

TEST_F(Files, BadPathsAreNamed) {
  EXPECT_THAT([&] { read_text(file_); },
              is_rejected_with("cannot read " + file_.string() + ": No such file"));
  EXPECT_THAT([&] { read_text(folder_); }, is_rejected_with("Is a directory"));
  EXPECT_THAT([&] { check_writable(folder_ / "a" / "b"); }, is_rejected_with("No such file"));
  write_text(file_, "");
  EXPECT_THAT([&] { check_output(folder_ / "." / "file", file_); }, is_rejected_with("also the input"));
}

TEST_F(Files, APipeWithNoOtherEndIsRefused) {
  ASSERT_EQ(mkfifo(file_.c_str(), 0600), 0);
  EXPECT_THAT([&] { read_text(file_); }, is_rejected_with("a pipe that nothing writes to"));
  EXPECT_THAT([&] { write_text(file_, "text"); }, is_rejected_with("a pipe that nothing reads from"));
}

// As a shell's <(command) and /dev/stdin are. The text is longer than a pipe holds.
TEST_F(Files, APipeIsReadHoweverLateItsWriterIs) {
  std::array<int, 2> ends{};
  ASSERT_EQ(pipe(ends.data()), 0);
  const std::string text(200'000, 'x');
  const std::jthread writer([&] {
    std::this_thread::sleep_for(std::chrono::milliseconds(1200));
    write_text("/dev/fd/" + std::to_string(ends[1]), text);
    close(ends[1]);
  });
  EXPECT_EQ(read_text("/dev/fd/" + std::to_string(ends[0])), text);
  close(ends[0]);
}

TEST_F(Files, ANamedPipeWithAReaderIsWritten) {
  ASSERT_EQ(mkfifo(file_.c_str(), 0600), 0);
  const int reader = open(file_.c_str(), O_RDONLY | O_NONBLOCK);
  write_text(file_, "text");
  std::string received(8, ' ');
  EXPECT_EQ(read(reader, received.data(), received.size()), 4);
  EXPECT_EQ(received, "text    ");
  close(reader);
}

TEST_F(Files, AHugeFileIsRefusedUnread) {
  write_text(file_, "");
  fs::resize_file(file_, kMaxFileSize + 1);
  EXPECT_THAT([&] { read_text(file_); }, is_rejected_with("over the limit of 256 MiB"));
}

}  // namespace
}  // namespace treefold::planner
