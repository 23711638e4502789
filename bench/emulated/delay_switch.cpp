// The switch of scripts/emulate for hosts that lie some time apart: it holds each frame for its delay.
// Usage: delay_switch NANOSECONDS-WITHIN-A-RACK NANOSECONDS-BETWEEN-RACKS PORT=RACK...
// The last byte of a host's MAC address is the number of its port. It returns once the switch runs.
#include <arpa/inet.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <poll.h>
#include <sched.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <deque>
#include <string>
#include <vector>

namespace {

using Clock = std::chrono::steady_clock;
using std::chrono::nanoseconds;

// With this header, a frame keeps its pending checksum and segmentation, as it does across a bridge.
constexpr std::size_t kOffloadHeaderBytes = 10;
constexpr std::size_t kLongestFrame = 128 << 10;

[[noreturn]] void fail(const std::string& what) {
  std::perror(("delay_switch: " + what).c_str());
  std::exit(1);
}

int open_port(const std::string& name) {
  constexpr int kOn = 1;
  constexpr int kBufferBytes = 32 << 20;
  const int port = socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK, 0);
  sockaddr_ll address{};
  address.sll_family = AF_PACKET;
  address.sll_protocol = htons(ETH_P_ALL);
  address.sll_ifindex = static_cast<int>(if_nametoindex(name.c_str()));
  if (port < 0 || address.sll_ifindex == 0 ||
      setsockopt(port, SOL_PACKET, PACKET_VNET_HDR, &kOn, sizeof kOn) != 0 ||
      bind(port, reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
    fail(name);
  }
  for (const int option : {SO_RCVBUF, SO_SNDBUF, SO_RCVBUFFORCE, SO_SNDBUFFORCE})
    setsockopt(port, SOL_SOCKET, option, &kBufferBytes, sizeof kBufferBytes);
  return port;
}

class Switch {
 public:
  Switch(nanoseconds within, nanoseconds between) : lines_{{{within, {}}, {between, {}}}} {}

  void add_port(const std::string& name, long rack) {
    ports_.push_back({open_port(name), POLLIN, 0});
    racks_.push_back(rack);
  }

  [[noreturn]] void run() {
    while (true) {
      const nanoseconds wait = release_due_frames();
      const timespec timeout{wait.count() / 1'000'000'000, wait.count() % 1'000'000'000};
      if (ppoll(ports_.data(), ports_.size(), &timeout, nullptr) < 0 && errno != EINTR) fail("ppoll");
      for (std::size_t port = 0; port < ports_.size(); ++port) {
        if (ports_[port].revents != 0) take_frames(port);
      }
    }
  }

 private:
  struct Frame {
    Clock::time_point due;
    int port;
    std::vector<unsigned char> bytes;
  };
  // Frames with one delay are due in the order that they came.
  struct Line {
    nanoseconds delay;
    std::deque<Frame> frames;
  };

  void take_frames(std::size_t from) {
    for (ssize_t length = 0; (length = read(ports_[from].fd, buffer_.data(), buffer_.size())) > 0;) {
      const unsigned char* const destination = &buffer_[kOffloadHeaderBytes];
      const bool to_all = destination[0] % 2 != 0;
      for (std::size_t to = 0; to < ports_.size(); ++to) {
        if (to == from || (!to_all && to != destination[ETH_ALEN - 1])) continue;
        Line& line = lines_.at(racks_[from] == racks_[to] ? 0 : 1);
        line.frames.push_back(
            {Clock::now() + line.delay, ports_[to].fd, {buffer_.begin(), buffer_.begin() + length}});
      }
    }
  }

  // Returns the time until the next. A frame that a port refuses is lost, as on any switch.
  nanoseconds release_due_frames() {
    Clock::time_point next = Clock::now() + std::chrono::seconds(1);
    for (auto& [delay, frames] : lines_) {
      for (; !frames.empty() && frames.front().due <= Clock::now(); frames.pop_front())
        send(frames.front().port, frames.front().bytes.data(), frames.front().bytes.size(), 0);
      if (!frames.empty()) next = std::min(next, frames.front().due);
    }
    return std::max(next - Clock::now(), nanoseconds(0));
  }

  std::array<Line, 2> lines_;
  std::vector<pollfd> ports_;
  std::vector<long> racks_;
  std::vector<unsigned char> buffer_ = std::vector<unsigned char>(kLongestFrame);
};

}  // namespace

int main(int argc, char** argv) {
  const std::vector<std::string> words(argv + 1, argv + argc);
  if (words.size() < 3) return std::fputs("delay_switch: scripts/emulate starts this program\n", stderr), 2;
  const auto number = [](const char* text) { return std::strtol(text, nullptr, 10); };
  Switch delaying(nanoseconds(number(words[0].c_str())), nanoseconds(number(words[1].c_str())));
  for (auto word = words.begin() + 2; word != words.end(); ++word)
    delaying.add_port(word->substr(0, word->find('=')), number(&(*word)[word->find('=') + 1]));

  // Ranks that spin must not make frames late.
  const sched_param priority{1};
  if (sched_setscheduler(0, SCHED_FIFO, &priority) != 0)
    std::fputs("emulate: warning: the switch may not run at real-time priority, so delays will vary\n",
               stderr);
  if (daemon(1, 0) != 0) fail("daemon");
  delaying.run();
}
