# The manual names every public function and every option, and each function has a manual page in the source.
. tests/support/harness.sh

functions() { sed -n 's/^SHIFTKSP_EXTERN PetscErrorCode \([A-Za-z0-9]*\)(.*/\1/p' include/*.h; }
options() { grep -rhE 'Option' src --include='*.c' | grep -oE '"-[a-z][a-z0-9_]*"' | tr -d '"' | sort -u; }

# all_in COMMAND FORMAT FILE...: each word that the command prints stands in the files, as the format's pattern.
all_in() {
  local list=$1 format=$2 word count=0 missing=0
  shift 2
  for word in $($list); do
    count=$((count + 1))
    # shellcheck disable=SC2059
    grep -rqE -- "$(printf -- "$format" "$word")" "$@" || { echo "missing: $word"; missing=1; }
  done
  [ $count -gt 20 ] && [ $missing = 0 ]
}

# anchors FILE: the names by which links reach its headings.
anchors() { sed -n 's/^##* //p' "$1" | tr 'A-Z ' 'a-z-' | tr -cd 'a-z0-9_\n-'; }

links() {
  local file link target bad=0
  for file in README.md docs/*.md; do
    for link in $(grep -oE '\]\([^): ]+\)|src="[^"]+"' "$file" | sed 's/^src=//' | tr -d '[]()"'); do
      target=${link%#*}
      target=$(dirname "$file")/${target:-$(basename "$file")}
      [ -e "$target" ] && { [[ $link != *#* ]] || grep -qx -- "${link#*#}" <(anchors "$target"); } || { echo "$file links to $link"; bad=1; }
    done
  done
  [ $bad = 0 ]
}

check "the manual has every function" all_in functions '\\b%s\\b' docs
check "every function has a manual page" all_in functions '^  %s - ' src
check "the manual has every option" all_in options '%s\\b' docs
check "links lead somewhere" links
