#include "planner/formats/files.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <charconv>
#include <cstdio>
#include <system_error>
#include <thread>

#include "planner/base/open_file.hpp"
#include "planner/formats/text.hpp"

namespace treefold::planner {
namespace {

namespace fs = std::filesystem;

// How long the other end of a named pipe may take to open it.
constexpr std::chrono::milliseconds kPipeWait{1000};

[[noreturn]] void reject_file(std::string_view verb, const fs::path& path, std::string_view cause) {
  throw InputError(
      fmt::format("cannot {} {}: {}", verb, path.empty() ? "\"\"" : printable(path.native()), cause));
}

[[noreturn]] void reject_file(std::string_view verb, const fs::path& path, int error = errno) {
  reject_file(verb, path, std::generic_category().message(error));
}

// Opening does not wait for the other end of a pipe, but reading and writing then wait as usual.
int open_at_once(const fs::path& path, int flags) {
  const int descriptor = open(path.c_str(), flags | O_NONBLOCK | O_CLOEXEC);
  if (descriptor >= 0) fcntl(descriptor, F_SETFL, flags);
  return descriptor;
}

bool write_fully(int descriptor, std::string_view text) {
  while (!text.empty()) {
    const ssize_t written = write(descriptor, text.data(), text.size());
    if (written < 0 && errno != EINTR) return false;
    if (written > 0) text.remove_prefix(written);
  }
  return true;
}

// Where a path leads once its symbolic links are followed.
struct Destination {
  fs::path file;
  int descriptor = -1;                 // if it names one of this process's, as /dev/stdout does
  std::optional<struct stat> present;  // what is there now
  [[nodiscard]] fs::path folder() const { return file.has_parent_path() ? file.parent_path() : "."; }
  [[nodiscard]] bool is_pipe() const { return present && S_ISFIFO(present->st_mode); }
  [[nodiscard]] bool replaceable() const { return !present || S_ISREG(present->st_mode); }
};

Destination writable_destination(const fs::path& path) {
  constexpr int kMaxLinks = 40;
  Destination to{path};
  std::error_code error;
  for (int links = 0; fs::is_symlink(to.file, error); ++links) {
    if (links == kMaxLinks) reject_file("write", path, ELOOP);
    if (fs::equivalent(to.folder(), "/proc/self/fd", error)) {
      const std::string number = to.file.filename();
      std::from_chars(number.data(), number.data() + number.size(), to.descriptor);
      return to;
    }
    // It may have been planted to have this user overwrite a file. Root is whoever owns "/".
    struct stat link {};
    struct stat top {};
    if (lstat(to.file.c_str(), &link) == 0 && stat("/", &top) == 0 && link.st_uid != geteuid() &&
        link.st_uid != top.st_uid)
      reject_file("write", path, "it leads through a link that another user made");
    to.file = to.folder() / fs::read_symlink(to.file, error);
  }
  if (struct stat status{}; stat(to.file.c_str(), &status) == 0) {
    if (S_ISDIR(status.st_mode)) reject_file("write", path, EISDIR);
    if (access(to.file.c_str(), W_OK) != 0) reject_file("write", path);
    to.present = status;
  } else if (errno != ENOENT || !to.file.has_filename()) {
    reject_file("write", path);
  }
  if (to.replaceable() && access(to.folder().c_str(), W_OK | X_OK) != 0) reject_file("write", path);
  return to;
}

// Returns 0 or an errno.
int replace_file(const Destination& to, std::string_view text) {
  for (int attempt = 0;; ++attempt) {
    const fs::path draft = to.folder() / fmt::format(".treefold-{}-{}.tmp", getpid(), attempt);
    const OpenFile file(open(draft.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666));
    const int descriptor = file.descriptor();
    if (descriptor < 0 && errno == EEXIST) continue;
    if (descriptor < 0) return errno;
    if (to.present) {
      // Not every user or file system can keep these, and the contents matter more.
      std::ignore = fchown(descriptor, to.present->st_uid, to.present->st_gid);
      fchmod(descriptor, to.present->st_mode & 0777);
    }
    if (write_fully(descriptor, text) && fsync(descriptor) == 0 &&
        rename(draft.c_str(), to.file.c_str()) == 0) {
      return 0;
    }
    const int error = errno;
    unlink(draft.c_str());
    return error;
  }
}

void write_in_place(const fs::path& path, const Destination& to, std::string_view text) {
  constexpr std::chrono::milliseconds kPause{10};
  for (std::chrono::milliseconds waited{};; waited += kPause) {
    const OpenFile file(open_at_once(to.file, O_WRONLY));
    if (file.descriptor() >= 0 && write_fully(file.descriptor(), text)) return;
    if (errno != ENXIO || !to.is_pipe()) reject_file("write", path);
    if (waited >= kPipeWait) reject_file("write", path, "it is a pipe that nothing reads from");
    std::this_thread::sleep_for(kPause);
  }
}

// Whether the other end of a pipe has written or closed it, within the wait.
bool has_answered(int pipe) {
  pollfd events{.fd = pipe, .events = POLLIN};
  return poll(&events, 1, static_cast<int>(kPipeWait.count())) > 0;
}

}  // namespace

std::string read_bytes(const fs::path& path) {
  const OpenFile file(open_at_once(path, O_RDONLY));
  struct stat status {};
  if (file.descriptor() < 0 || fstat(file.descriptor(), &status) != 0) reject_file("read", path);
  const auto check_size = [&](Bytes size) {
    if (size <= kMaxFileSize) return;
    throw InputError(fmt::format("{}: the file is over the limit of {} MiB", printable(path.native()),
                                 kMaxFileSize >> 20));
  };
  check_size(status.st_size);
  // A pipe with a slow writer is silent too, but only one with no writer then reads as empty.
  const bool silent = S_ISFIFO(status.st_mode) && !has_answered(file.descriptor());
  std::string bytes;
  bytes.reserve(status.st_size);
  std::string block(Bytes{1} << 16, '\0');
  while (const ssize_t length = read(file.descriptor(), block.data(), block.size())) {
    if (length < 0 && errno == EINTR) continue;
    if (length < 0) reject_file("read", path);
    check_size(bytes.size() + length);
    bytes.append(block, 0, length);
  }
  if (silent && bytes.empty()) reject_file("read", path, "it is a pipe that nothing writes to");
  return bytes;
}

std::string read_text(const fs::path& path) { return decode_text(read_bytes(path), path.native()); }

void write_text(const fs::path& path, std::string_view text) {
  const Destination to = writable_destination(path);
  if (to.descriptor >= 0) {
    std::fflush(nullptr);  // what was printed earlier comes first
    if (!write_fully(to.descriptor, text)) reject_file("write", path);
  } else if (!to.replaceable()) {
    write_in_place(path, to, text);
  } else if (const int error = replace_file(to, text)) {
    reject_file("write", path, error);
  }
}

bool is_same_file(const fs::path& one, const fs::path& other) {
  if (one.empty() || other.empty()) return false;
  std::error_code error;
  const auto resolved = [&](const fs::path& path) {
    return fs::weakly_canonical(fs::absolute(path, error), error);
  };
  return fs::equivalent(one, other, error) || (resolved(one) == resolved(other) && !error);
}

void check_writable(const fs::path& path) { writable_destination(path); }

void check_output(const fs::path& output, const fs::path& input) {
  check_writable(output);
  if (std::error_code error; fs::is_regular_file(output, error) && fs::equivalent(output, input, error)) {
    throw InputError(fmt::format("{} is also the input, and would be lost; name another output",
                                 printable(output.native())));
  }
}

}  // namespace treefold::planner
