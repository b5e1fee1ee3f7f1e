#include "tests/rig/process.hpp"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <fstream>
#include <sstream>

#include "tests/rig/wait.hpp"

namespace fieldmux::test {

namespace fs = std::filesystem;

namespace {

fs::path build_folder() { return fs::read_symlink("/proc/self/exe").parent_path().parent_path(); }

fs::path about(pid_t process, const char* topic) {
  return fs::path("/proc") / std::to_string(process) / topic;
}

}  // namespace

ScratchFolder::ScratchFolder() {
  std::string pattern = fs::temp_directory_path() / "fieldmux-XXXXXX";
  if (::mkdtemp(pattern.data()) == nullptr) {
    throw std::system_error(errno, std::generic_category(), "mkdtemp");
  }
  path_ = pattern;
}

ScratchFolder::~ScratchFolder() {
  std::error_code ignored;
  fs::remove_all(path_, ignored);
}

std::string ScratchFolder::write(const std::string& name, std::string_view text) const {
  std::ofstream(path_ / name) << text;
  return path_ / name;
}

std::string read_text(const fs::path& file) {
  std::ostringstream text;
  text << std::ifstream(file).rdbuf();
  return text.str();
}

Process::Process(const std::vector<std::string>& command) {
  std::vector<char*> arguments(command.size() + 1);
  std::ranges::transform(command, arguments.begin(),
                         [](const std::string& word) { return const_cast<char*>(word.c_str()); });
  const std::string output = folder_.write("output", "");
  id_ = ::fork();
  if (id_ < 0) {
    throw std::system_error(errno, std::generic_category(), "fork");
  }
  if (id_ == 0) {
    ::prctl(PR_SET_PDEATHSIG, SIGKILL);
    ::dup2(::open("/dev/null", O_RDONLY), STDIN_FILENO);
    ::dup2(::open(output.c_str(), O_WRONLY | O_APPEND), STDOUT_FILENO);
    ::dup2(STDOUT_FILENO, STDERR_FILENO);
    ::closefrom(STDERR_FILENO + 1);
    ::execvp(arguments[0], arguments.data());
    std::perror(arguments[0]);
    ::_exit(127);
  }
}

bool Process::running() {
  if (int status = 0; !code_ && ::waitpid(id_, &status, WNOHANG) == id_) {
    code_ = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
  }
  return !code_;
}

int Process::wait() {
  while (!eventually([this] { return !running(); })) {
    ::kill(id_, SIGKILL);
  }
  return code_.value();
}

int Process::stop(int signal) {
  if (running()) {
    ::kill(id_, signal);
  }
  return wait();
}

std::size_t Process::open_descriptors() const {
  return std::distance(fs::directory_iterator(about(id_, "fd")), {});
}

double Process::processor_seconds() const {
  clockid_t clock{};
  timespec used{};
  ::clock_getcpuclockid(id_, &clock);
  ::clock_gettime(clock, &used);
  return static_cast<double>(used.tv_sec) + static_cast<double>(used.tv_nsec) / 1e9;
}

std::size_t Process::resident_bytes() const {
  std::size_t size = 0;
  std::size_t pages = 0;
  std::ifstream(about(id_, "statm")) >> size >> pages;
  return pages * ::sysconf(_SC_PAGESIZE);
}

Finished run(const std::vector<std::string>& command) {
  Process process(command);
  const int code = process.wait();
  return {code, process.output()};
}

std::string fieldmux_binary() {
  const char* chosen = std::getenv("FIELDMUX_BINARY");
  return chosen != nullptr ? chosen : (build_folder() / "fieldmux").string();
}

std::string compiled_peer(const std::string& name) { return build_folder() / "tests" / name; }

fs::path source_folder() { return fs::canonical(build_folder() / "tests" / "source"); }

std::vector<std::string> python_peer(const std::string& script,
                                     std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(),
                   {"/usr/bin/python3", "-u", source_folder() / "tests" / "peers" / script});
  return arguments;
}

}  // namespace fieldmux::test
