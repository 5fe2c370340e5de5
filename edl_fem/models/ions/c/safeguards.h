/* What safeguards.py does to every node at every step. */

/* `held` and `enrichments` have a column for each species, and the other arrays `width`. */
typedef struct {
    const Gas *gas;
    size_t nodes;
    int width;
    const double *unknowns, *held, *enrichments;
    const double *scarce; /* the enrichment down to which each species counts in full */
    double *sums;         /* one for each species: the answer of the functions that say "sums" */
} Ions;

/* Whether two forecasts of a potential differ by more than `apart`, or it rises by `rise`. */
int is_doubtful(const Ions *ions, const double *guess, const double *rival,
                const double *present, double apart, double rise);

/* Sums each species' storage, less `before` unless that is NULL. */
void sum_storage(const Ions *ions, const double *stored, const double *before);

/* Raises the storage to a hundredth of the latest amount. With `neutrally`, counter-ions come
   along. An enrichment of `reserve` more may be owed than was at the latest state. */
void keep_positive(const Ions *ions, double *stored, const double *latest, int neutrally,
                   double reserve);

/* Sums what each node can give of the ions that are leaving it, and takes `shares` of that. */
void take_from_donors(const Ions *ions, double *stored, const double *latest,
                      const double *shares);

/* Gives the largest change in a chemical potential, the heat of the false fluxes, about what the
   update leaves of that heat, and then each column's largest change where its species is. */
void measure_update(const Ions *ions, const double *update, const double *defect,
                    double first_order, double *found);

/* Adds to the row of entropy in each node's block. */
void energy_rows(const Ions *ions, const double *defect, double heating, double *blocks);
