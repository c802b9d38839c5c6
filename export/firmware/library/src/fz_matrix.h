/* Small symmetric matrices. */
#ifndef FZ_MATRIX_H
#define FZ_MATRIX_H

/* A triangle is a symmetric matrix kept as its lower half, row by row. */
#define FZ_CELLS(size) ((size) * ((size) + 1) / 2)

static inline int fz_cell(int row, int column)
{
    return FZ_CELLS(row) + column;
}

/* Spreads `size` rows and columns of a triangle, from `first` on, into a square matrix. */
void fz_unfold(const float *triangle, int first, int size, float *matrix);

/* Leaves the eigenvalues on the matrix's diagonal, and their vectors in the rows of `vectors`. */
void fz_diagonalise(float *matrix, int size, float *vectors);

/* Replaces a square matrix of up to FZ_MAX_LEADS rows by its inverse square root. No eigenvalue
 * counts as less than `least`.
 */
void fz_inverse_root(float *matrix, int size, float least);

#endif
