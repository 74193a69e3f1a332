from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache

from gmdb.accounts.models import Token
from gmdb.runs.models import SavedSelection


@login_required
@never_cache
def account(request: HttpRequest) -> HttpResponse:
    tokens, selections = (
        Token.objects.filter(owner=request.user.pk),
        SavedSelection.objects.filter(owner=request.user.pk),
    )
    for name, rows in (("revoke", tokens), ("forget", selections)):
        if (number := request.POST.get(name, "")).isdecimal():
            rows.filter(pk=number[:18]).delete()
            return redirect("account")
    name = request.POST.get("name", "").replace("\0", "").strip()[:100]
    context = {
        "secret": name and Token.issue(request.user, name),
        "tokens": tokens,
        "selections": selections,
    }
    return render(request, "account.html", context)
