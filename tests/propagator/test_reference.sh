# The pion correlators that MILC computed, at the tool's default tolerance.
. tests/propagator/common.sh
TABLE=$REFERENCE/gauge/pion.tsv
[ -r "$TABLE" ] || { skip reference "no reference correlators"; exit; }

# as_milc RANKS FILE ACTION CSW
as_milc() {
  local list options
  awk -F'\t' -v OFS='\t' -v file="$2" -v action="$3" '$1 == file && $2 == action { print $3, $5, $6 }' "$TABLE" >"$SCRATCH/milc.tsv"
  list=$(cut -f1 "$SCRATCH/milc.tsv" | uniq | paste -sd,)
  case $3 in
    staggered) options="-masses $list" ;;
    wilson) options="-kappas $list" ;;
    clover) options="-kappas $list -csw $4" ;;
  esac
  # shellcheck disable=SC2086
  propagator "$1" -gauge_file "$REFERENCE/gauge/$2" -action "$3" $options -source point
  agree "$SCRATCH/milc.tsv" "$C"
}

while read -r file action csw; do
  for ranks in ${RANKS:-1 2 $([ "$file" != lat.sample.l6666 ] || echo 3)}; do check "$file $action on $ranks" as_milc "$ranks" "$file" "$action" "$csw"; done
done < <(tail -n +2 "$TABLE" | cut -f1,2,4 | sort -u)
