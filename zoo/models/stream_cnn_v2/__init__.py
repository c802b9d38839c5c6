"""stream_cnn_v2: the mother is cancelled, and the network remembers this fetus's beat."""

from data_prep.datasets.mixtures import mixture, simulated_mixture
from data_prep.views.cancelling.view import CancellingView
from zoo.decoders.stream_cnn_v2.decoder import PosteriorDecoder
from zoo.detector import Detector, Recipe
from zoo.models.stream_cnn_v2.networks import loss, network, step

DETECTOR = Detector(
    name="stream_cnn_v2",
    summary="Streaming CNN on maternal-cancelled leads, with a memory of the fetal beat",
    source="fetalzoo",
    view=CancellingView(),
    network=network,
    network_settings={"width": 40, "stem_width": 20},
    step=step,
    decoder=PosteriorDecoder(),
    recipe=Recipe(
        steps=12000,
        quick_steps=800,
        batch_size=4,
        learning_rate=8e-3,
        loss=loss,
        optimizer="muon",
        simulated_share=0.22,
        shuffle_examples=512,
        augment=mixture,
        jit_compile=True,
        example_reuse=4,
        simulate=simulated_mixture,
        most_without_fetus=0.33,
    ),
)
