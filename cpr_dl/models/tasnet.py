"""The default network: encoder, recurrent separator, decoder and rhythm head."""

import torch
from torch import Tensor, nn

from cpr_dl.errors import InputError
from cpr_dl.models.base import (
    REFERENCE_KIND,
    Network,
    Output,
    Recurrent,
    State,
    with_history,
    zeroed,
)
from cpr_dl.models.decoder import OVERLAP, Decoder
from cpr_dl.models.detail import Detail
from cpr_dl.models.encoder import FINE_STEP, Encoder, Frames
from cpr_dl.models.head import RhythmHead
from cpr_dl.models.revision import Revision
from cpr_dl.models.separator import BandMasks, Refiner, describe
from cpr_dl.models.templates import Templates, phases
from cpr_dl.recording.names import REFERENCE_KINDS
from cpr_dl.synthesis import RATE_HZ

_REFERENCE_TEMPLATES = 2
_QUIETEST_MV = 0.005
_QUIETEST_REFERENCE = 1e-8


class TasNet(Network):
    """Estimates the artifact; the ECG is what remains, so an idle network changes nothing.

    Args:
        delay_s: The longest wait from a sample to its output, in whole hops of 0.128 s.
        bands: The encoder's complex filters.
        width: The size of the two LSTMs that see all bands.
        band_width: The size of the LSTM that the bands share.
        filters: The learned filters of the second stage.
        detail_filters: The learned filters of the third, which works four samples at a time.
        templates: The attention heads that average other compressions; the third, heartbeats.
        memory_s: How far those heads reach.
        head_width: The size of the rhythm head; 0 leaves it out.
        uses_reference: Whether a reference channel joins in.
        causal: False lets every stage look ahead without limit.
        revision_width: The size of the LSTM of a second pass; 0 leaves that pass out.
        optional_reference: Whether the reference only adds to a network that works from the ECG.
            It is then told the reference's kind, and where the reference is flat it computes
            exactly what its layers compute without `uses_reference`.
        gate_offset: Added to the logit of compressions to give the gate's. The lower it is, the
            surer the network must be before it removes anything.
    """

    def __init__(
        self,
        delay_s: float = 0.512,
        bands: int = 32,
        width: int = 128,
        band_width: int = 32,
        filters: int = 160,
        detail_filters: int = 48,
        templates: int = 3,
        memory_s: float = 5.12,
        head_width: int = 64,
        uses_reference: bool = False,
        causal: bool = True,
        revision_width: int = 0,
        optional_reference: bool = False,
        gate_offset: float = 2.0,
    ) -> None:
        super().__init__()
        self.hop = hop = 16
        self.lag = (round(delay_s * RATE_HZ / hop) - 1) * hop
        if self.lag < hop:
            raise InputError(f"delay_s={delay_s} is too short; the least is {2 * hop / RATE_HZ}")
        if head_width and not causal:
            raise InputError("advice must not look ahead; set head_width=0 when causal=false")
        self.bands, self.uses_reference, self.causal = bands, uses_reference, causal
        self.optional_reference = uses_reference and optional_reference
        self.gate_offset = gate_offset
        ahead = self.lag + (hop - OVERLAP) // 2
        memory = max(round(memory_s * RATE_HZ / hop), 4) * hop
        self.encoder = Encoder("ecg", hop, ahead, bands, memory, _QUIETEST_MV, causal)
        self.shapes = nn.Linear(self.encoder.recent, width, False)
        self.read = nn.Linear(7 * bands + width + 1, width)
        self.recurrent = Recurrent("context", width, width, causal=causal)
        self.templates = (
            Templates(width, bands, hop, memory, templates, causal) if templates else None
        )
        groups = {"own": 3 + templates}
        if not causal:
            groups["future"] = 1
        if uses_reference:
            groups["reference"] = 2 + _REFERENCE_TEMPLATES
            self.reference_encoder = Encoder(
                "reference", hop, ahead, bands, memory, _QUIETEST_REFERENCE, causal
            )
            self.read_reference = zeroed(nn.Linear(7 * bands, width, False))
            self.reference_templates = Templates(
                width, bands, hop, memory, _REFERENCE_TEMPLATES, causal
            )
        if self.optional_reference:
            self.read_kind = zeroed(nn.Linear(len(REFERENCE_KINDS), width))
        self.band_masks = BandMasks(groups, bands, width, band_width, causal)
        self.refiner = Refiner(self.encoder.recent, bands, width, filters, causal)
        self.detail = Detail(
            hop + OVERLAP, ahead, bands, width, detail_filters, max(templates - 1, 0)
        )
        self.detect = nn.Linear(width, 1)
        self.decoder = Decoder(hop, bands, filters)
        self.head = RhythmHead(hop, width + bands + 1, head_width) if head_width else None
        self.revision = (
            Revision(
                hop, self.lag, bands, width, revision_width, memory, causal, self.optional_reference
            )
            if revision_width
            else None
        )

    def forward(self, ecg: Tensor, reference: Tensor, state: State) -> Output:
        frames: Frames = self.encoder(ecg, state)
        loudness = 0.5 * frames.level.log()
        shapes = self.shapes(3 * frames.recent).abs()
        inputs = self.read(torch.cat((_overview(frames), shapes, loudness), -1))
        alive = None
        if self.uses_reference:
            guide: Frames = self.reference_encoder(reference, state)
            heard = self.read_reference(_overview(guide))
            if self.optional_reference:
                # 1 while the reference moves, and 0 once it has been flat for a whole window.
                alive = (guide.level > 2 * _QUIETEST_REFERENCE).to(heard.dtype)
                kind = state.setdefault(
                    REFERENCE_KIND, ecg.new_zeros(len(ecg), len(REFERENCE_KINDS))
                )
                heard = alive * (heard + self.read_kind(kind))
            inputs = inputs + heard
        inputs = inputs.relu()
        context = self.recurrent(inputs, state) + 0.5 * inputs

        level = frames.level[..., None, None]
        sources = [frames.views[:, :, :3]]
        if self.templates is not None or self.revision is not None:
            keys = _keys(self.encoder, frames, state)
        if self.templates is not None:
            sources.append(self.templates(context, keys, frames.fine) / level)
        # All but the first head, which follows the last compression or two and is noisy.
        steady = [heads[:, :, 1:].flatten(3) for heads in sources[1:] if heads.shape[2] > 1]
        if not self.causal:
            sources.append(frames.views[:, :, 3:])
        reference_keys = None
        if self.uses_reference:
            reference_keys = _keys(self.reference_encoder, guide, state)
            sources.append(guide.views[:, :, 0:3:2])
            sources.append(self.reference_templates(context, reference_keys, frames.fine) / level)
        spectrum, summary = self.band_masks(sources, context, state, alive)
        correction, hidden = self.refiner(frames.recent, spectrum, summary, context, state)
        detail = self.detail(frames.recent, torch.cat((spectrum.unsqueeze(2), *steady), 2), hidden)

        # Without compressions the gate closes and the ECG passes untouched.
        compression_logit = 4 * self.detect(hidden)
        gain = frames.level * (compression_logit + self.gate_offset).sigmoid()
        artifact = self.decoder(torch.cat((spectrum, correction), -1), detail, gain, state)
        if self.revision is not None:
            # It matches compressions by the reference's keys where there is one.
            if reference_keys is not None and not self.optional_reference:
                keys, reference_keys = reference_keys, None
            correction = self.revision(
                frames, artifact.detach(), hidden, keys, state, reference_keys
            )
            artifact = artifact + (gain * correction).transpose(0, 1).flatten(1)
        logits = None
        if self.head is not None:
            left = (frames.views[:, :, 0].flatten(2) - spectrum).square()
            left = 0.4 * (left[..., : self.bands] + left[..., self.bands :] + 1e-3).log()
            waveforms = self._waveforms(frames, artifact)
            logits = self.head(waveforms, torch.cat((hidden, left, loudness), -1), state)
        return Output(artifact, logits, compression_logit.squeeze(-1).transpose(0, 1))

    def _waveforms(self, frames: Frames, artifact: Tensor) -> Tensor:
        """The separated ECG and artifact over the level, and the ECG in softly limited mV."""
        batch = int(artifact.shape[0])
        level = frames.level.transpose(0, 1)
        removed = artifact.reshape(batch, -1, self.hop) / level
        end = -self.lag
        ecg = frames.recent[..., end - self.hop : end].transpose(0, 1) - removed
        return torch.stack((4 * ecg, 2 * removed, (3 * ecg * level).tanh()), 1).flatten(2)

    def basis_signals(self) -> Tensor:
        return self.decoder.basis.T


def _keys(encoder: Encoder, frames: Frames, state: State) -> Tensor:
    """The phases at every fine step in memory, of which only the new ones are worked out."""
    kept = encoder.memory // FINE_STEP
    new = phases(frames.fine[:, kept:], encoder.bands, encoder.floor)
    return with_history(state, f"{encoder.name}_phases", new, kept, 1)


def _overview(frames: Frames) -> Tensor:
    """The size of each band, long and short, and how its phase moves."""
    features = describe(frames.views[:, :, :3], frames.views[:, :, :1])
    # A view's coherence with itself says nothing.
    return torch.cat((features[:, :, :3], features[:, :, 4:6], features[:, :, 7:]), 2).flatten(2)
