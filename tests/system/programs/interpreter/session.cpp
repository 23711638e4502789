#include "session.hpp"

#include <algorithm>
#include <map>
#include <stdexcept>

#include "errors.hpp"

namespace programs {

#ifdef MPI_SESSION_NULL

namespace {
MPI_Session own_session = MPI_SESSION_NULL;
}  // namespace

bool open_session(int level) {
  const std::map<int, std::string> names = {{MPI_THREAD_SINGLE, "MPI_THREAD_SINGLE"},
                                            {MPI_THREAD_SERIALIZED, "MPI_THREAD_SERIALIZED"},
                                            {MPI_THREAD_MULTIPLE, "MPI_THREAD_MULTIPLE"}};
  MPI_Info info = MPI_INFO_NULL;
  MPI_Info_create(&info);
  MPI_Info_set(info, "thread_level", names.at(level).c_str());
  MPI_Session_init(info, MPI_ERRORS_ARE_FATAL, &own_session);
  MPI_Info_free(&info);

  char granted[64] = "";
  int length = sizeof granted;
  int found = 0;
  MPI_Session_get_info(own_session, &info);
  MPI_Info_get_string(info, "thread_level", &length, granted, &found);
  MPI_Info_free(&info);
  return std::any_of(names.find(level), names.end(),
                     [&](const auto& name) { return name.second == granted; });
}

void close_session() { MPI_Session_finalize(&own_session); }

MPI_Group session_group() {
  MPI_Group group = MPI_GROUP_NULL;
  MPI_Group_from_session_pset(own_session, "mpi://WORLD", &group);
  return group;
}

MPI_Comm communicator_from(MPI_Group group, const std::string& label) {
  MPI_Comm made = MPI_COMM_NULL;
  MPI_Comm_create_from_group(group, label.c_str(), MPI_INFO_NULL, MPI_ERRORS_ARE_FATAL, &made);
  MPI_Comm_set_errhandler(made, error_handler());
  return made;
}

#else

namespace {
[[noreturn]] void lack_sessions() { throw std::runtime_error("this MPI has no sessions"); }
}  // namespace

bool open_session(int) { lack_sessions(); }
void close_session() { lack_sessions(); }
MPI_Group session_group() { lack_sessions(); }
MPI_Comm communicator_from(MPI_Group, const std::string&) { lack_sessions(); }

#endif

}  // namespace programs
