// How the lines of the log look. Any thread.
#pragma once

namespace fieldmux::io {

/// `automatic` is `journal` when stderr leads to journald, and otherwise `text`.
enum class LogFormat { automatic, text, json, journal };

void set_log_format(LogFormat format);

}  // namespace fieldmux::io
