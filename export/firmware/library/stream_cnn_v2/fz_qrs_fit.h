/* A maternal QRS as the mean one, its slope and the ones before: `_fit` in canceller.py. */
#ifndef FZ_QRS_FIT_H
#define FZ_QRS_FIT_H

#include "fz_mean_cycle.h"
#include "fz_mixing.h"

#define FZ_QRS_SAMPLES (2 * FZ_CANCEL_QRS_REACH + 1)
#define FZ_QRS_TERMS (FZ_CANCEL_PAST_BEATS + 1)

/* All zeros is a fresh start. */
typedef struct {
    fz_frame past[FZ_MAX_FRAMES][FZ_CANCEL_PAST_BEATS][FZ_QRS_SAMPLES]; /* A ring. */
    int oldest;
} fz_qrs_fit;

/* How to weigh the error of a fit. */
typedef struct {
    fz_mixing whitening;
    int n_live; /* Leads that are not flat. */
} fz_metric;

/* Writes the amount of each term in the QRS that starts at sample `start` of `leads`. */
void fz_fit_qrs(const fz_qrs_fit *self, const fz_mean_cycle *cycles, const fz_metric *metric,
                const fz_leads *leads, int start, float amounts[FZ_QRS_TERMS]);

/* Sample `at` of one part of a fit. */
fz_frame fz_fitted_qrs(const fz_qrs_fit *self, const fz_mean_cycle *cycles,
                       const float amounts[FZ_QRS_TERMS], int part, int at);

/* Makes a QRS a term of later fits, in place of the oldest. */
void fz_keep_qrs(fz_qrs_fit *self, const fz_leads *leads, int start);

/* `leads` has a bit for each lead of the part. */
void fz_qrs_fit_forget(fz_qrs_fit *self, int part, unsigned leads);

#endif
