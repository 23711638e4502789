#include "runtime/pmpi/presence_pmi.hpp"

#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>
#include <csignal>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <optional>
#include <string_view>

namespace treefold::pmpi::pmi {
namespace {

// Unless they are inlined, string_view's own need the C++ library.
bool begins_with(std::string_view text, std::string_view start) {
  return text.size() >= start.size() && std::string_view(text.data(), start.size()) == start;
}
bool ends_with(std::string_view text, std::string_view end) {
  return text.size() >= end.size() &&
         std::string_view(text.data() + text.size() - end.size(), end.size()) == end;
}

// A message of PMI-1 is a line of fields. One of PMI-2 is its length in six characters, then fields that end
// in ';'.
enum class Wire : std::uint8_t { Unknown, Pmi1, Pmi2 };
constexpr int kLengthWidth = 6;
using Message = std::array<char, 1024>;

struct Relay {
  int launcher = -1;  // the real socket
  int library = -1;   // our end of what MPI takes for it
  pthread_t thread{};
};

int pmi_socket = -1;
int own_rank = -1;
const char* slurms_store = nullptr;
constinit std::optional<Relay> relay;
Wire wire = Wire::Unknown;
constinit std::array<char, 256> store_name{};
bool is_one_hydra_host = false;
bool has_seen_fence = false;
bool announced = false;
bool published = false;

// Negative if the variable holds no such number.
int number_in(const char* variable) {
  const char* const text = std::getenv(variable);
  int number = -1;
  if (text != nullptr) std::from_chars(text, text + std::strlen(text), number);
  return number;
}

ssize_t receive_some(int socket, char* bytes, std::size_t most) {
  return TEMP_FAILURE_RETRY(recv(socket, bytes, most, 0));
}

bool send_all(int socket, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t sent = TEMP_FAILURE_RETRY(send(socket, bytes.data(), bytes.size(), MSG_NOSIGNAL));
    if (sent < 0) return false;
    bytes.remove_prefix(static_cast<std::size_t>(sent));
  }
  return true;
}

bool is_whole(const Message& reply, std::size_t size) {
  if (wire == Wire::Pmi1) return size > 0 && reply[size - 1] == '\n';
  return size >= kLengthWidth && size >= kLengthWidth + std::strtoul(reply.data(), nullptr, 10);
}

// The launcher's reply, which is empty if there is none. Nothing else is under way, since MPI is either
// waiting for the relay or idle.
template <class... Arguments>
Message ask(int socket, const char* format, Arguments... arguments) {
  Message body{};
  const int length = std::snprintf(body.data(), body.size(), format, arguments...);
  std::array<char, sizeof body + 16> request{};
  if (wire == Wire::Pmi1) {
    std::snprintf(request.data(), request.size(), "%s\n", body.data());
  } else {
    std::snprintf(request.data(), request.size(), "%-*d%s", kLengthWidth, length, body.data());
  }
  if (!send_all(socket, request.data())) return {};
  Message reply{};
  for (std::size_t size = 0; !is_whole(reply, size);) {
    const ssize_t received = receive_some(socket, &reply[size], reply.size() - 1 - size);
    if (received <= 0) return {};
    size += static_cast<std::size_t>(received);
  }
  return reply;
}

// Empty if the reply lacks it. `start` is the separator, the field's name and '='.
std::string_view field(const Message& reply, const char* start) {
  const char* value = std::strstr(reply.data(), start);
  if (value == nullptr) return "";
  value += std::strlen(start);
  return {value, std::strcspn(value, " ;\n")};
}

bool keep_store_name(std::string_view name) {
  if (name.empty() || name.size() >= store_name.size()) return false;
  std::ranges::copy(name, store_name.begin());
  return true;
}

// If this fails on one rank, the others take it for one without the drop-in.
bool announce(int socket) {
  const char* const name = store_name.data();
  if (wire == Wire::Pmi1) {
    return keep_store_name(field(ask(socket, "%s", "cmd=get_my_kvsname"), " kvsname=")) &&
           field(ask(socket, "cmd=put kvsname=%s key=treefold-%d value=yes", name, own_rank), " rc=") == "0";
  }
  // Hydra may never answer PMI-2's request for a missing key. Only Slurm also names its store in PMI_JOBID.
  return keep_store_name(field(ask(socket, "%s", "cmd=job-getid;"), ";jobid=")) && slurms_store != nullptr &&
         std::strcmp(name, slurms_store) == 0 &&
         field(ask(socket, "cmd=kvs-put;key=treefold-%d;value=yes;", own_rank), ";rc=") == "0";
}

// On one host MPICH 5 makes no fence, so no key would show. A name published with Hydra shows at once, and
// only its first value counts. So whoever misses a rank publishes "no" for it, and all get one answer however
// they race.
void publish(int socket, int rank, const char* value) {
  ask(socket, "cmd=publish_name service=treefold-%s-%d port=%s", store_name.data(), rank, value);
}

bool finds_published(int rank) {
  const auto look_up = [&] {
    return ask(pmi_socket, "cmd=lookup_name service=treefold-%s-%d", store_name.data(), rank);
  };
  if (field(look_up(), " port=") == "yes") return true;
  publish(pmi_socket, rank, "no");
  return field(look_up(), " port=") == "yes";
}

// Other launchers, and older Hydras, answer with a lower version. Slurm lets a name be published again.
void publish_after_greeting(std::string_view reply) {
  if (!begins_with(reply, "cmd=response_to_init ") || !ends_with(reply, " pmi_version=1 pmi_subversion=2\n"))
    return;
  wire = Wire::Pmi1;
  published = keep_store_name(field(ask(relay->launcher, "%s", "cmd=get_my_kvsname"), " kvsname="));
  if (published) publish(relay->launcher, own_rank, "yes");
}

// A fence of part of the job has further fields.
Wire wire_of_fence(std::string_view request) {
  if (request == "cmd=barrier_in\n") return Wire::Pmi1;
  constexpr std::string_view kFence = "cmd=kvs-fence;";
  return request.size() == kLengthWidth + kFence.size() && ends_with(request, kFence) ? Wire::Pmi2
                                                                                      : Wire::Unknown;
}

// False when either side has closed.
bool pass_on(int from, int to) {
  Message bytes;
  const ssize_t size = receive_some(from, bytes.data(), bytes.size());
  if (size <= 0) return false;
  const std::string_view piece(bytes.data(), static_cast<std::size_t>(size));
  if (to == relay->library) {
    if (is_one_hydra_host) publish_after_greeting(piece);
  } else if (!has_seen_fence && wire_of_fence(piece) != Wire::Unknown) {
    has_seen_fence = true;
    wire = wire_of_fence(piece);
    announced = announce(to);
  }
  return send_all(to, piece);
}

void* run_relay(void* /*nothing*/) {
  std::array<pollfd, 2> ends{{{relay->library, POLLIN, 0}, {relay->launcher, POLLIN, 0}}};
  while (TEMP_FAILURE_RETRY(poll(ends.data(), ends.size(), -1)) > 0) {
    if (ends[0].revents != 0 && !pass_on(relay->library, relay->launcher)) break;
    if (ends[1].revents != 0 && !pass_on(relay->launcher, relay->library)) break;
  }
  shutdown(relay->library, SHUT_RDWR);  // so that MPI notices a launcher that has gone
  return nullptr;
}

// The program's signals must go to its own threads.
bool start_relay_thread() {
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  const bool started = pthread_create(&relay->thread, nullptr, run_relay, nullptr) == 0;
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
  return started;
}

void put_at_pmi_socket(int socket) {
  const bool closes_on_exec = (fcntl(pmi_socket, F_GETFD) & FD_CLOEXEC) != 0;
  TEMP_FAILURE_RETRY(dup3(socket, pmi_socket, closes_on_exec ? O_CLOEXEC : 0));
}

void close_relay() {
  close(relay->launcher);
  close(relay->library);
  relay.reset();
}

bool is_blocking_socket(int descriptor) {
  struct stat status {};
  return fstat(descriptor, &status) == 0 && S_ISSOCK(status.st_mode) &&
         (fcntl(descriptor, F_GETFL) & O_NONBLOCK) == 0;
}

}  // namespace

void await_fence() {
  if (relay) return;
  pmi_socket = number_in("PMI_FD");
  own_rank = number_in("PMI_RANK");
  slurms_store = std::getenv("PMI_JOBID");
  is_one_hydra_host = number_in("PMI_SIZE") > 0 && number_in("MPI_LOCALNRANKS") == number_in("PMI_SIZE");
  std::array<int, 2> pair{};
  if (own_rank < 0 || !is_blocking_socket(pmi_socket) ||
      socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair.data()) != 0)
    return;
  relay = Relay{.launcher = fcntl(pmi_socket, F_DUPFD_CLOEXEC, 0), .library = pair[0]};
  if (relay->launcher >= 0 && start_relay_thread()) {
    put_at_pmi_socket(pair[1]);
  } else {
    close_relay();
  }
  close(pair[1]);
}

void stop_awaiting() {
  if (!relay) return;
  shutdown(relay->library, SHUT_RD);  // the thread passes on what is left, and ends
  pthread_join(relay->thread, nullptr);
  put_at_pmi_socket(relay->launcher);
  close_relay();
}

bool has_announced() { return announced || published; }

bool finds(int rank) {
  if (!announced) return finds_published(rank);
  if (wire == Wire::Pmi1)
    return field(ask(pmi_socket, "cmd=get kvsname=%s key=treefold-%d", store_name.data(), rank), " value=") ==
           "yes";
  const Message reply =
      ask(pmi_socket, "cmd=kvs-get;jobid=%s;srcid=-1;key=treefold-%d;", store_name.data(), rank);
  return field(reply, ";value=") == "yes";
}

}  // namespace treefold::pmpi::pmi
