#include "io/tls.hpp"

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <sys/stat.h>

#include <array>

namespace fieldmux::io {
namespace {

tl::unexpected<std::string> failure(const std::string& what) {
  const unsigned long code = ERR_get_error();
  ERR_clear_error();
  const char* reason = ERR_reason_error_string(code);
  if (ERR_SYSTEM_ERROR(code)) {
    return tl::unexpected(what + ": " + error_text(ERR_GET_REASON(code)));
  }
  return tl::unexpected(what + ": " + (reason != nullptr ? reason : "an unknown cause"));
}

TlsContext make_context(const SSL_METHOD* method) {
  TlsContext context(SSL_CTX_new(method), SSL_CTX_free);
  if (!context) {
    throw std::bad_alloc();
  }
  SSL_CTX_set_min_proto_version(context.get(), TLS1_2_VERSION);
  SSL_CTX_set_options(context.get(), SSL_OP_NO_RENEGOTIATION);
  SSL_CTX_set_session_cache_mode(context.get(), SSL_SESS_CACHE_OFF);
  // OpenSSL's own way would wait for somebody to type a passphrase.
  SSL_CTX_set_default_passwd_cb(context.get(), [](char*, int, int, void*) { return -1; });
  return context;
}

}  // namespace

Result<TlsContext> tls_server_context(const std::string& certificate_file,
                                      const std::string& key_file) {
  // OpenSSL would wait at a pipe for ever.
  for (const std::string& file : {certificate_file, key_file}) {
    if (struct stat status{}; ::stat(file.c_str(), &status) == 0 && !S_ISREG(status.st_mode)) {
      return tl::unexpected("cannot use " + file + ": it is not a regular file");
    }
  }
  TlsContext context = make_context(TLS_server_method());
  if (SSL_CTX_use_certificate_chain_file(context.get(), certificate_file.c_str()) != 1) {
    return failure("cannot use the certificate " + certificate_file);
  }
  if (SSL_CTX_use_PrivateKey_file(context.get(), key_file.c_str(), SSL_FILETYPE_PEM) != 1 ||
      SSL_CTX_check_private_key(context.get()) != 1) {
    return failure("cannot use the key " + key_file);
  }
  return context;
}

Result<TlsContext> tls_client_context(const std::string& authority_file) {
  TlsContext context = make_context(TLS_client_method());
  SSL_CTX_set_verify(context.get(), SSL_VERIFY_PEER, nullptr);
  if ((authority_file.empty()
           ? SSL_CTX_set_default_verify_paths(context.get())
           : SSL_CTX_load_verify_file(context.get(), authority_file.c_str())) != 1) {
    return failure("cannot read the certificates to trust");
  }
  return context;
}

TlsSession::TlsSession(const TlsContext& context, const std::string& server_name)
    : session_(SSL_new(context.get()), SSL_free) {
  if (!session_) {
    throw std::bad_alloc();
  }
  SSL_set_bio(session_.get(), BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
  if (server_name.empty()) {
    SSL_set_accept_state(session_.get());
    return;
  }
  if (SSL_set1_host(session_.get(), server_name.c_str()) != 1) {
    throw std::invalid_argument("no certificate can have the name " + server_name);
  }
  SSL_set_tlsext_host_name(session_.get(), server_name.c_str());
  SSL_connect(session_.get());
}

Result<Buffer> TlsSession::decrypt(Bytes data) {
  ERR_clear_error();
  BIO_write(SSL_get_rbio(session_.get()), data.data(), static_cast<int>(data.size()));
  Buffer plain;
  std::array<std::uint8_t, 4096> piece{};
  for (std::size_t size = 0; SSL_read_ex(session_.get(), piece.data(), piece.size(), &size) == 1;) {
    Writer(plain).bytes(Bytes(piece).first(size));
  }
  const int cause = SSL_get_error(session_.get(), 0);
  if (cause == SSL_ERROR_WANT_READ || cause == SSL_ERROR_ZERO_RETURN) {
    return plain;
  }
  if (const long verdict = SSL_get_verify_result(session_.get()); verdict != X509_V_OK) {
    return tl::unexpected(std::string("its certificate is not trusted: ") +
                          X509_verify_cert_error_string(verdict));
  }
  return failure("TLS failed");
}

void TlsSession::encrypt(Bytes plain) {
  if (std::size_t size = 0; SSL_write_ex(session_.get(), plain.data(), plain.size(), &size) != 1) {
    throw std::runtime_error(failure("cannot encrypt").value());
  }
}

void TlsSession::close() { SSL_shutdown(session_.get()); }

Buffer TlsSession::take_output() {
  BIO* output = SSL_get_wbio(session_.get());
  Buffer bytes(BIO_ctrl_pending(output));
  BIO_read(output, bytes.data(), static_cast<int>(bytes.size()));
  return bytes;
}

bool TlsSession::is_established() const { return SSL_is_init_finished(session_.get()) == 1; }

}  // namespace fieldmux::io
