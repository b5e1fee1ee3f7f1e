find_path(CONCURRENTQUEUE_INCLUDE_DIR concurrentqueue/concurrentqueue.h REQUIRED)

fieldmux_folder(dataplane)
target_include_directories(fieldmux_dataplane SYSTEM PUBLIC ${CONCURRENTQUEUE_INCLUDE_DIR})
target_link_libraries(fieldmux_dataplane PUBLIC Threads::Threads)
if(FIELDMUX_SANITIZE STREQUAL "thread" AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # ConcurrentQueue and Asio have fences. The sanitizer ignores them, which can only add reports.
  target_compile_options(fieldmux_dataplane PUBLIC -Wno-tsan)
endif()
