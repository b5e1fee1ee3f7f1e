find_path(CONCURRENTQUEUE_INCLUDE_DIR concurrentqueue/concurrentqueue.h REQUIRED)

fieldmux_folder(dataplane)
target_include_directories(fieldmux_dataplane SYSTEM PUBLIC ${CONCURRENTQUEUE_INCLUDE_DIR})
target_link_libraries(fieldmux_dataplane PUBLIC Threads::Threads)
