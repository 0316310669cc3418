"""Plain torch modules. Every network follows `cpr_dl.models.base.Network`."""
