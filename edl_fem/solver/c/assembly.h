/* Run FFCx's kernels over a mesh. */

/* A function or the coordinates: `count` nodes in each cell, with `width` values at each. A
   constant has only its `values`. */
typedef struct {
    const double *values;
    const int *nodes;
    int count, width;
} Field;

/* A kernel on some cells, or on the same facet of each. */
typedef struct {
    uintptr_t kernel;
    int count, facet;
    const int *cells;
} Integral;

/* `fields` are the constants, then the coefficients, and last the coordinates. Each cell's tensor
   goes to its `nodes`, in a vector with `size` entries or in a matrix. */
typedef struct {
    Integral *integrals;
    Field *fields;
    int count, constants, coefficients;
    const int *nodes;
    int nodes_per_cell, width, tensor_size;
    size_t size;
    double *inputs, *tensor, *entries; /* room to work in, the last for each lane's matrix */
} Form;

/* Each block of a cell's matrix as a sum of weighted blocks of the form's tensor, in CSR. */
typedef struct {
    const int *starts, *terms;
    const double *weights;
} Products;

/* A PETSc matrix, and its MatSetValuesBlockedLocal. If `values` is not NULL, it is the matrix's
   own array of column-major blocks, and the other arrays give places in it: where each row
   starts, the block on its diagonal, and those of each cell. */
typedef struct {
    uintptr_t handle, set_blocks;
    int nodes, width;
    double *values;
    const int *starts, *diagonal, *places;
} Matrix;

void assemble_vector(const Form *form, double *vector);

/* These return PETSc's error code. Without `products`, the tensor is the cell's matrix. */
int assemble_matrix(const Form *form, const Products *products, const Matrix *matrix);
int add_to_diagonal(const double *blocks, const Matrix *matrix);

/* Of a matrix with `values`: divides each row by its diagonal, and gives the factors. */
void scale_rows(const Matrix *matrix, double *factors);
