"""The default network: encoder, recurrent separator, decoder and rhythm head.

docs/architecture.md has its picture.
"""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from cpr_dl.errors import InputError
from cpr_dl.models.appraisal import Appraisal
from cpr_dl.models.base import (
    REFERENCE_KIND,
    Network,
    Output,
    Recurrent,
    State,
    batch_first,
    join_hops,
    split_hops,
    zeroed,
)
from cpr_dl.models.decoder import OVERLAP, Decoder
from cpr_dl.models.detail import Detail
from cpr_dl.models.encoder import FUTURE, LONG, SAMPLE_GAIN, SHORT, Encoder, Frames
from cpr_dl.models.head import RhythmHead
from cpr_dl.models.mains import MainsNotch
from cpr_dl.models.revision import Revision
from cpr_dl.models.separator import BandMasks, Refiner
from cpr_dl.models.spectra import LOG_POWER_GAIN, band_power, describe
from cpr_dl.models.templates import Templates
from cpr_dl.recording.names import REFERENCE_KINDS
from cpr_dl.synthesis import RATE_HZ

_REFERENCE_TEMPLATES = 2
_QUIETEST_MV = 0.005
_QUIETEST_REFERENCE = 1e-8
# What `_band_features` gives for each band: three sizes, and two coherences of two parts each.
_BAND_FEATURES = 7
# Fixed gains, which keep what the layers read and write near unit size.
_LOG_LEVEL_GAIN, _LOGIT_GAIN = 0.5, 4
_ECG_GAIN, _ARTIFACT_GAIN, _GAIN_PER_MV = 4, 2, 3
_LEAST_ECG_POWER = 1e-3


class _Channel(NamedTuple):
    """An encoded channel. `phases` are the keys by which templates are matched."""

    frames: Frames
    phases: Tensor


class _Estimate(NamedTuple):
    """The artifact of each frame over its level, in three parts that the decoder adds up.

    Attributes:
        spectrum: [time, batch, 2 * bands], from the band masks.
        coefficients: [time, batch, filters], from the refiner.
        detail: [time, batch, hop + OVERLAP], in samples.
        hidden: [time, batch, width], the refiner's LSTM, which all later parts read.
    """

    spectrum: Tensor
    coefficients: Tensor
    detail: Tensor
    hidden: Tensor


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
            It then reads the reference's kind, and where the reference is flat it computes
            exactly what its layers compute without `uses_reference`.
        gate_offset: Added to the logit of compressions to give the gate's. The lower it is, the
            surer the network must be before it removes anything.
        notches_mains: Whether a fixed filter keeps 50 and 60 Hz from the network.
        appraisal_width: The size of the LSTM that estimates the error and notices faults. It
            needs the rhythm head; 0 leaves it out.

    Example:
        >>> ecg, state = torch.zeros(1, 10 * 16), {}
        >>> output = TasNet()(ecg, torch.zeros_like(ecg), state)
        >>> output.artifact.shape, output.rhythm_logits.shape
        (torch.Size([1, 160]), torch.Size([1, 10, 3]))
    """

    removes_baseline = True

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
        notches_mains: bool = False,
        appraisal_width: int = 0,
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
        self.read = nn.Linear(_BAND_FEATURES * bands + width + 1, width)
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
            self.read_reference = zeroed(nn.Linear(_BAND_FEATURES * bands, width, False))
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
        self.revision, self.appraisal = None, None
        if revision_width:
            self.revision = Revision(
                hop, self.lag, bands, width, revision_width, memory, causal, self.optional_reference
            )
        self.notch = MainsNotch(hop) if notches_mains else None
        if appraisal_width and head_width:
            self.appraisal = Appraisal(hop, width + 2 * head_width + 2, appraisal_width)

    def forward(self, ecg: Tensor, reference: Tensor, state: State) -> Output:
        # Encode: from samples to a frame of spectra for each hop.
        ecg = ecg if self.notch is None else self.notch(ecg, state)
        mixture = _encode(self.encoder, ecg, state)
        guide = _encode(self.reference_encoder, reference, state) if self.uses_reference else None

        # Separate: follow the compressions, and mask the spectra to leave the artifact.
        context = self._context(mixture.frames, guide, state)
        estimate = self._separate(mixture, guide, context, state)

        # Decode: back to millivolts. Without compressions the gate closes and the ECG is untouched.
        compression_logit = _LOGIT_GAIN * self.detect(estimate.hidden)
        gain = mixture.frames.level * (compression_logit + self.gate_offset).sigmoid()
        coefficients = torch.cat((estimate.spectrum, estimate.coefficients), -1)
        artifact = self.decoder(coefficients, estimate.detail, gain, state)

        # Revise: compare both separated signals with their own past.
        if self.revision is not None:
            correction = self._revise(mixture, guide, artifact, estimate.hidden, state)
            artifact = artifact + join_hops(gain * correction)

        # Classify: the rhythm of the ECG that remains, and how far that ECG can be trusted.
        output = Output(artifact, compression_logit=join_hops(compression_logit))
        return self._classify(output, mixture.frames, estimate, compression_logit, state)

    def basis_signals(self) -> Tensor:
        return self.decoder.basis.T

    def _context(self, frames: Frames, guide: _Channel | None, state: State) -> Tensor:
        """[time, batch, width]: an LSTM over all bands, which steers every later stage."""
        shapes = self.shapes(SAMPLE_GAIN * frames.recent).abs()
        inputs = self.read(torch.cat((_band_features(frames), shapes, _log_level(frames)), -1))
        if guide is not None:
            from_reference = self.read_reference(_band_features(guide.frames))
            if self.optional_reference:
                unknown = inputs.new_zeros(inputs.shape[1], len(REFERENCE_KINDS))
                kind = self.read_kind(state.setdefault(REFERENCE_KIND, unknown))
                from_reference = _alive(guide.frames) * (from_reference + kind)
            inputs = inputs + from_reference
        return self.recurrent.with_skip(inputs.relu(), state)

    def _separate(
        self, mixture: _Channel, guide: _Channel | None, context: Tensor, state: State
    ) -> _Estimate:
        frames, alive = mixture.frames, None
        level = frames.level[..., None, None]
        # Each source is a spectrum of which the band masks may take a part.
        sources, lasting_templates = [frames.causal_spectra], []
        if self.templates is not None:
            templates = self.templates(context, mixture.phases, frames.fine) / level
            sources.append(templates)
            if self.templates.heads > 1:
                # The first head follows only the last compression or two, and is noisy.
                lasting_templates.append(templates[:, :, 1:].flatten(3))
        if not self.causal:
            sources.append(frames.spectra[:, :, FUTURE:])
        if guide is not None:
            # A slice, since a list of indices would be copied to a GPU at every step.
            sources.append(guide.frames.spectra[:, :, LONG : SHORT + 1 : SHORT - LONG])
            sources.append(self.reference_templates(context, guide.phases, frames.fine) / level)
            alive = _alive(guide.frames) if self.optional_reference else None

        spectrum, summary = self.band_masks(sources, context, state, alive)
        coefficients, hidden = self.refiner(frames.recent, spectrum, summary, context, state)
        spectra = torch.cat((spectrum.unsqueeze(2), *lasting_templates), 2)
        detail = self.detail(frames.recent, spectra, hidden)
        return _Estimate(spectrum, coefficients, detail, hidden)

    def _revise(
        self,
        mixture: _Channel,
        guide: _Channel | None,
        artifact: Tensor,
        hidden: Tensor,
        state: State,
    ) -> Tensor:
        """[time, batch, hop] over the level. Compressions are matched on any reference."""
        assert self.revision is not None
        keys, more_keys = mixture.phases, None
        if guide is not None and self.optional_reference:
            more_keys = guide.phases
        elif guide is not None:
            keys = guide.phases
        correction: Tensor = self.revision(
            mixture.frames, artifact.detach(), hidden, keys, state, more_keys
        )
        return correction

    def _classify(
        self, output: Output, frames: Frames, estimate: _Estimate, gate_logit: Tensor, state: State
    ) -> Output:
        """Adds what both separated signals, and the ECG's power in each band, say of the rhythm."""
        if self.head is None:
            return output
        removed = split_hops(output.artifact, self.hop) / frames.level
        ecg = frames.recent[..., -self.lag - self.hop : -self.lag] - removed
        # The level hides how large the ECG is, and that is what tells asystole from VF.
        softly_limited_mv = (_GAIN_PER_MV * ecg * frames.level).tanh()
        channels = (_ECG_GAIN * ecg, _ARTIFACT_GAIN * removed, softly_limited_mv)
        waveforms = torch.stack([batch_first(x) for x in channels], 1).flatten(2)

        ecg_power = band_power(frames.present.flatten(2) - estimate.spectrum) + _LEAST_ECG_POWER
        features = (estimate.hidden, LOG_POWER_GAIN * ecg_power.log(), _log_level(frames))
        logits, seen = self.head.with_features(waveforms, torch.cat(features, -1), state)
        if self.appraisal is None:
            return output._replace(rhythm_logits=logits)

        signals_mv = torch.stack((join_hops(ecg * frames.level), output.artifact), 1)
        context = torch.cat((estimate.hidden, seen, gate_logit.sigmoid(), _log_level(frames)), -1)
        more, error_mv, fault_logits = self.appraisal(signals_mv, frames.level, context, state)
        return output._replace(
            rhythm_logits=logits + more, error_mv=error_mv, fault_logits=fault_logits
        )


def _encode(encoder: Encoder, signal: Tensor, state: State) -> _Channel:
    frames = encoder(signal, state)
    return _Channel(frames, encoder.phases(frames, state))


def _band_features(frames: Frames) -> Tensor:
    """[time, batch, _BAND_FEATURES * bands]: the size of each band, and how its phase moves."""
    sizes, real, imaginary = describe(frames.causal_spectra, frames.present).chunk(3, 2)
    # The LONG spectrum is the present, and its coherence with itself says nothing.
    others = slice(LONG + 1, None)
    return torch.cat((sizes, real[:, :, others], imaginary[:, :, others]), 2).flatten(2)


def _log_level(frames: Frames) -> Tensor:
    return _LOG_LEVEL_GAIN * frames.level.log()


def _alive(reference: Frames) -> Tensor:
    """[time, batch, 1]: 1 while the reference moves, and 0 once it has been flat for a window."""
    return (reference.level > 2 * _QUIETEST_REFERENCE).to(reference.recent.dtype)
