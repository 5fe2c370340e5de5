/* Keeps the forms' picture of the pores up to date. condensed.py says what a site is. */

typedef struct {
    const Pores *pores;
    size_t sites, aid_count;
    int width, nodes_per_site;
    double give;
    const int *nodes, *pore_of_site, *site_of_aid; /* -1 for a site with no pore */
    const double *basis, *to_conditions, *in_kt, *unknowns;
    double *conditions, *known, *pressures, *aids;
} Condensed;

/* Solves the pores anew if any has moved by more than `reach` times the signal, plus `least`. */
void follow(const Condensed *condensed, double reach, double least);
