# The pion correlators that MILC and Grid computed, at the tool's default tolerance.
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

# as_table RANKS TABLE FILE KEY_COLUMN KEY COLUMNS LIST_OPTION OPTION...: the rows of a file that have the key, cut to mass, t and C.
as_table() {
  awk -F'\t' -v file="$3" -v column="$4" -v key="$5" '$1 == file && $column == key' "$REFERENCE/gauge/$2" | cut -f"$6" >"$SCRATCH/peer.tsv"
  propagator "$1" -gauge_file "$REFERENCE/gauge/$3" "$7" "$(cut -f1 "$SCRATCH/peer.tsv" | uniq | paste -sd,)" "${@:8}"
  agree "$SCRATCH/peer.tsv" "$C"
}

# ranks_for FILE [ACTION]: ranks that share a core are slow, so the larger field has several for one action only.
ranks_for() {
  case $* in
    *l4448*) echo 2 ;;
    *l6666\ wilson) echo 3 ;;
    *) echo 1 ;;
  esac
}

while read -r file epsilon; do
  check "$file hisq $epsilon" as_table "$(ranks_for "$file")" hisq.tsv "$file" 4 "$epsilon" 3,5,6 -masses -action hisq -naik_epsilon "$epsilon"
done < <(grep '^lat' "$REFERENCE/gauge/hisq.tsv" | cut -f1,4 | sort -u)

while read -r file kappa; do
  check "$file twisted" as_table "$(ranks_for "$file")" twisted.tsv "$file" 2 "$kappa" 3,4,5 -mus -action twisted -kappas "$kappa"
done < <(grep '^lat' "$REFERENCE/gauge/twisted.tsv" | cut -f1,2 | sort -u)

while read -r file action csw; do
  check "$file $action" as_milc "$(ranks_for "$file" "$action")" "$file" "$action" "$csw"
done < <(tail -n +2 "$TABLE" | cut -f1,2,4 | sort -u)
