# Writes the man page, with each command's own help in it.
# cmake -D program=FILE -D version=TEXT -D output=FILE -P write_manual.cmake

# Appends the command that the arguments name, or all that it has, to `commands`.
function(describe)
  execute_process(COMMAND ${program} ${ARGN} --help OUTPUT_VARIABLE help COMMAND_ERROR_IS_FATAL ANY)
  string(REGEX MATCHALL "\n  [a-z][a-z0-9-]*  " names "${help}")
  if(names)
    foreach(name ${names})
      string(STRIP ${name} name)
      describe(${ARGN} ${name})
    endforeach()
  else()
    string(REGEX REPLACE "\n  -h,--help[^\n]*" "" help "${help}")
    string(REGEX REPLACE "\nOptions:\n\n" "\n" help "${help}")
    string(REPLACE "\\" "\\e" help "${help}")
    string(REPLACE "-" "\\-" help "${help}")
    string(REPLACE "\n" "\n\\&" help "${help}")
    list(JOIN ARGN " " title)
    string(APPEND commands ".SS fieldmux ${title}\n.nf\n${help}\n.fi\n")
  endif()
  set(commands "${commands}" PARENT_SCOPE)
endfunction()

describe()
configure_file(${CMAKE_CURRENT_LIST_DIR}/fieldmux.1.in ${output} @ONLY)
