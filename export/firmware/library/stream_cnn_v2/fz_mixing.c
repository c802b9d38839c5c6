#include "fz_mixing.h"

void fz_decorrelate(const fz_noise_model *model, float *covariance, const float *gains, float ridge,
                    fz_mixing *mixing)
{
    const int count = model->n_leads;
    float root[FZ_MAX_LEADS * FZ_MAX_LEADS];

    fz_to_correlation(model, gains, ridge, covariance);
    fz_unfold(covariance, 0, count, root);
    fz_inverse_root(root, count, ridge);
    for (int output = 0; output < count; output++) {
        for (int lead = 0; lead < count; lead++) {
            mixing->weights[output / FZ_LEADS][lead].lead[output % FZ_LEADS] =
                root[output * count + lead] * gains[lead];
        }
    }
}
