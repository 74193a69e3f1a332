import hashlib
import secrets
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.db import models
from django.utils import timezone

from gmdb.catalog.models.fields import NameField

_NOTED_EVERY = timedelta(minutes=5)


def _digest(secret: str) -> str:
    """A fast hash will do, since the secret is random and long."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


class Token(models.Model):
    """Lets a script act as its owner. Only its hash is kept, and deleting it revokes it."""

    owner = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="tokens")
    name = NameField()
    sha256 = models.CharField(max_length=64, unique=True, editable=False)
    created_at = models.DateTimeField(auto_now_add=True)
    used_at = models.DateTimeField(null=True, editable=False)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return self.name

    @classmethod
    def issue(cls, owner: Any, name: str) -> str:
        """The secret, which cannot be had again."""
        secret = f"gmdb_{secrets.token_urlsafe(32)}"
        cls.objects.create(owner=owner, name=name, sha256=_digest(secret))
        return secret

    @classmethod
    def owner_of(cls, secret: str) -> Any:
        tokens = cls.objects.filter(sha256=_digest(secret), owner__is_active=True)
        token = tokens.select_related("owner").first()
        if token and (token.used_at is None or timezone.now() - token.used_at > _NOTED_EVERY):
            cls.objects.filter(pk=token.pk).update(used_at=timezone.now())
        return token and token.owner
