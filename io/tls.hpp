// TLS as a filter between a stream's bytes and plain ones. OpenSSL does the work.
#pragma once

#include <memory>

#include "io/descriptor.hpp"
#include "protocols/core/bytes.hpp"

struct ssl_ctx_st;
struct ssl_st;

namespace fieldmux::io {

/// It never changes, so any thread may use it. TLS 1.2 is the oldest version that it takes.
using TlsContext = std::shared_ptr<ssl_ctx_st>;

/// Both files are PEM, and the key has no passphrase.
Result<TlsContext> tls_server_context(const std::string& certificate_file,
                                      const std::string& key_file);
/// With no file, it trusts the host's certificate authorities.
Result<TlsContext> tls_client_context(const std::string& authority_file);

/// One connection. One thread uses it.
class TlsSession {
 public:
  /// A client gives the name or address that the server's certificate must have.
  explicit TlsSession(const TlsContext& context, const std::string& server_name = {});

  /// Takes bytes from the peer, and returns the plain ones that they complete.
  Result<Buffer> decrypt(Bytes data);
  /// Only once it `is_established`.
  void encrypt(Bytes plain);
  void close();
  /// What has to go to the peer after any of the above.
  Buffer take_output();
  bool is_established() const;

 private:
  std::unique_ptr<ssl_st, void (*)(ssl_st*)> session_;
};

}  // namespace fieldmux::io
