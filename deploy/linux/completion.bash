# Bash completion for fieldmux. Commands, options and choices come from the program's own help.

_fieldmux() {
  local current=${COMP_WORDS[COMP_CWORD]} command=("$1") word help commands words
  for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}" ''; do
    help=$("${command[@]}" --help 2>/dev/null)
    commands=$(sed -n 's/^  \([a-z][a-z0-9-]*\)  .*/\1/p' <<<"$help")
    if [[ -n $word ]] && grep -qxF -- "$word" <<<"$commands"; then
      command+=("$word")
    fi
  done
  if [[ $current == -* ]]; then
    words=$(sed -n 's/^  \(-.,\)\?\(--[a-z0-9-]*\).*/\2/p' <<<"$help")
  else
    words="$commands $(sed -n 's/^  [A-Z]* TEXT:{\([^}]*\)}.*/\1/p' <<<"$help" | tr , ' ')"
  fi
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}

complete -o default -F _fieldmux fieldmux
