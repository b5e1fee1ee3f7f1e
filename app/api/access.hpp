// Who may ask what: logins, tokens, and the checks that keep other web sites out.
//
// A browser holds its session as a bearer token, not as a cookie, so no other site can make it act.
#pragma once

#include "app/api/api.hpp"
#include "io/background.hpp"

namespace fieldmux::app {

class Doorkeeper {
 public:
  /// Adds the routes of `/session`.
  Doorkeeper(Api& api, config::Credentials built_in);
  Doorkeeper(const Doorkeeper&) = delete;
  Doorkeeper& operator=(const Doorkeeper&) = delete;

  /// Gives the call its user, or throws a `Refusal`.
  void admit(const Call& call, const Route& route);

 private:
  struct Session {
    std::string user;
    /// The session ends when the password changes.
    std::string password_hash;
    TimePoint ends_at;
  };
  struct Failures {
    Backoff pause{1s, 60s};
    TimePoint barred_until;
  };

  /// The settings in effect, with the built-in logins.
  config::Http settings() const;
  std::string identify(std::string_view authorization, const config::Credentials& credentials);
  void log_in(const Call& call);
  void finish_login(const Call& call, const Session& session, bool matches);
  void describe_session(const Call& call) const;

  Api& api_;
  const config::Credentials built_in_;
  /// By the hash of the token.
  std::map<std::string, Session> sessions_;
  /// By the peer's address.
  std::map<std::string, Failures> failures_;
  std::optional<io::BackgroundJob<bool>> password_check_;
  std::vector<dataplane::Counter*> logins_;
};

}  // namespace fieldmux::app
