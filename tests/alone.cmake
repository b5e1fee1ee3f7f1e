# Under ThreadSanitizer, ending a thousand actors within the limit on a stop needs a whole core.
set_tests_properties(EnipAdapter.HoldsAThousandAndTwentyFourSessions PROPERTIES RUN_SERIAL ON)
