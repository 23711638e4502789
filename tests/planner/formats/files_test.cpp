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

TEST(Text, AByteOrderMarkAndEveryLineEndReadTheSame) {
  for (const char* bytes : {"a\r\né😀", "a\ré😀", "\ufeffa\né😀"})
    EXPECT_EQ(decode_text(bytes, "f"), "a\né😀") << printable(bytes);
}

TEST(Text, OtherEncodingsAreRefusedByName) {
  using namespace std::string_literals;
  EXPECT_THAT([] { decode_text("ok\n2 \xb5s", "f"); },
              is_rejected_with("f: line 2: the byte \\xb5 is not UTF-8"));
  for (const std::string& bytes : {"\xff\xfe"s + "a\0\n\0"s, "a\0\n\0"s, "\xfe\xff\0a"s, "\0\0\0a"s})
    EXPECT_THAT([&] { decode_text(bytes, "f"); },
                is_rejected_with("UTF-16 or UTF-32; save the file as UTF-8"));
  // Too long a form, a surrogate, past the last character, and cut short.
  for (const char* bytes : {"\xc0\x80", "\xed\xa0\x80", "\xf4\x90\x80\x80", "\xe2\x82"})
    EXPECT_THAT([&] { decode_text(bytes, "f"); }, is_rejected_with("is not UTF-8"));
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

TEST_F(Files, AnotherUsersLinkIsNotFollowed) {
  write_text(file_, "old");
  fs::create_symlink("file", folder_ / "link");
  if (lchown((folder_ / "link").c_str(), 4711, 4711) != 0) GTEST_SKIP() << "only root can give a link away";
  EXPECT_THAT([&] { write_text(folder_ / "link", "new"); },
              is_rejected_with("a link that another user made"));
  EXPECT_EQ(read_text(file_), "old");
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
