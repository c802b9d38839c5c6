#include "fz_network.h"

int fz_network_step(void *network, const int8_t *input, int8_t *output)
{
    fz_network *const self = network;

    if (self == NULL || self->run == NULL) {
        return -1;
    }
    self->run(self, input, output);
    return 0;
}
