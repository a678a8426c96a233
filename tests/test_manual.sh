# The manual names every public function and every option, and each function has a manual page in the source.
. tests/support/harness.sh

functions() { sed -n 's/^SHIFTKSP_EXTERN PetscErrorCode \([A-Za-z0-9]*\)(.*/\1/p' include/*.h; }
options() { grep -rhE 'Option' src --include='*.c' | grep -oE '"-[a-z][a-z0-9_]*"' | tr -d '"' | sort -u; }

documented() { grep -hoE -- '-?\b[A-Za-z0-9_]+' docs/*.md; }
manual_pages() { grep -rhoP '^  \K\w+(?= - )' src; }

# all_in WANTED FOUND: each word that the first command prints is printed by the second too.
all_in() {
  [ "$($1 | wc -l)" -gt 20 ]
  comm -23 <($1 | sort -u) <($2 | sort -u) | awk '{ print "missing:", $0 } END { exit NR > 0 }'
}

# Each file that is there, and FILE#NAME for each of its headings.
targets() {
  find README.md docs examples include src tests
  LC_ALL=C awk 'sub(/^#+ /, "") { $0 = tolower($0); gsub(/ /, "-"); gsub(/[^a-z0-9_-]/, ""); print FILENAME "#" $0 }' README.md docs/*.md
}

links() {
  grep -oE '\]\([^): ]+\)' README.md docs/*.md | tr -d '[]()' |
    sed -E 's|^(.*):#|\1#|; s|^docs/.*:\.\./||; s|^docs/.*:|docs/|; s|^README.md:||'
}

check "the manual has every function" all_in functions documented
check "every function has a manual page" all_in functions manual_pages
check "the manual has every option" all_in options documented
check "links lead somewhere" all_in links targets
